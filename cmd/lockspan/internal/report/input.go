package report

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

// inputCounts says what became of the lines that are not blank.
type inputCounts struct {
	Lines   int64 `json:"lines"`
	Records int64 `json:"records"`
	Skipped struct {
		Other   int64 `json:"other"`
		Damaged int64 `json:"damaged"`
		NotJSON int64 `json:"not_json"`
		TooLong int64 `json:"too_long"`
		Emptied int64 `json:"cut_by_journalctl"`
	} `json:"skipped"`
	NotUTF8      int64    `json:"not_utf8,omitempty"`      // and read all the same
	WithoutLists int64    `json:"without_lists,omitempty"` // records, likewise
	CutShort     []string `json:"cut_short,omitempty"`     // compressed files that end too soon

	Repeated         int64 `json:"repeated,omitempty"`          // records, which count once
	RepeatsUnchecked bool  `json:"repeats_unchecked,omitempty"` // there may be more

	sawParts bool // an object had a record's message or its fields, and not both
}

const journalAdvice = "journalctl leaves out lines of over 4,096 bytes, as stalls are, unless it is given --all"

func (c *inputCounts) String() string {
	var skipped int64
	var reasons []string
	for _, kind := range []struct {
		lines int64
		what  string
	}{
		{c.Skipped.Other, "not lockspan's"},
		{c.Skipped.Damaged, "cut off or damaged"},
		{c.Skipped.NotJSON, "not in JSON"},
		{c.Skipped.TooLong, fmt.Sprintf("longer than %d MiB", maxRecord>>20)},
		{c.Skipped.Emptied, "cut by journalctl"},
	} {
		if kind.lines > 0 {
			skipped += kind.lines
			reasons = append(reasons, prose.Number(kind.lines)+" "+kind.what)
		}
	}
	text := fmt.Sprintf("Read %s in %s", prose.Count(c.Records, "record"), prose.Count(c.Lines, "line"))
	if skipped > 0 {
		text += fmt.Sprintf(", and skipped %s: %s", prose.Count(skipped, "line"), strings.Join(reasons, ", "))
	}
	text += "."
	if c.Repeated > 0 {
		text += fmt.Sprintf(" Left out %s that repeated another.", prose.Count(c.Repeated, "record"))
	}
	if c.RepeatsUnchecked {
		text += " There were too many records to check them all for repeats, " +
			"so totals are too high if the input overlaps itself."
	}
	if c.NotUTF8 > 0 {
		text += fmt.Sprintf(" Names may be garbled in %s of some encoding other than UTF-8; iconv can convert the log.",
			prose.Count(c.NotUTF8, "line"))
	}
	if c.WithoutLists > 0 {
		text += fmt.Sprintf(" The lists of holders or causes were flattened in %s, and cannot be read: "+
			"export the original lines, or Elasticsearch's _source.",
			prose.Count(c.WithoutLists, "record"))
	}
	for _, name := range c.CutShort {
		text += " The compressed data of " + name + " ends too soon."
	}
	return text
}

// losses returns the reasons to think that the input had records which could not be read.
func (c *inputCounts) losses() (reasons []string) {
	if n := c.Skipped.Damaged + c.Skipped.TooLong + c.Skipped.NotJSON; n > 0 {
		reasons = append(reasons, prose.Count(n, "line")+" of lockspan's could not be read")
	}
	if n := c.Skipped.Emptied; n > 0 {
		reasons = append(reasons, fmt.Sprintf("%s had no text, since %s", prose.Count(n, "line"), journalAdvice))
	}
	if len(c.CutShort) > 0 {
		reasons = append(reasons, "a compressed file ends too soon")
	}
	return reasons
}

// whyNone explains an input without any records, by what it had instead.
func (c *inputCounts) whyNone() error {
	var advice string
	switch {
	case c.Lines == 0 && len(c.CutShort) == 0:
		return errors.New("found no records: the input is empty. " +
			"lockspan logs to standard error, so save or pipe that: 2>service.log, or 2>&1 |. " +
			"A program that has served no request and waited for no lock writes nothing")
	case c.Skipped.Emptied > 0:
		advice = journalAdvice + "."
	case c.Skipped.NotJSON > 0:
		advice = "The records are not JSON: run the service with LOCKSPAN_LOG_FORMAT=json, " +
			"or give lockspan a logger that writes JSON. " +
			"From a log service, export the whole message and not its fields as columns."
	case c.Skipped.Damaged > 0:
		advice = "The records are not whole JSON objects, or have values that lockspan does not write. " +
			"Look for what shortens or rewrites lines on their way here."
	case c.sawParts:
		advice = "Some objects have lockspan's message without its fields, or the reverse. " +
			"Export the original lines, or all of their fields."
	case c.Skipped.TooLong > 0 || len(c.CutShort) > 0:
		return fmt.Errorf("found no records. %s", c)
	default:
		advice = "Check that this is the standard error of a program that has lockspan, " +
			"and that it served a request or waited for a lock."
	}
	return fmt.Errorf("found no records. %s %s", c, advice)
}
