package report

import (
	"strconv"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/prose"
)

// Limits on the text that is kept, in bytes. No name of lockspan's making is longer.
const (
	maxName  = 128
	maxPlace = 528
	maxProse = 4096
)

// cut shortens text without copying it.
func cut(text []byte, limit int) []byte { return text[:min(len(text), limit)] }

// keep copies text out of a record.
func keep(text []byte, limit int) string {
	if len(text) > limit {
		return strings.ToValidUTF8(string(text[:limit]), "") + "…"
	}
	return string(text)
}

// millis is a time in milliseconds.
type millis float64

const nanosecond millis = 1e-6

func (m millis) String() string { return prose.Duration(float64(m)) }

func (m millis) duration() time.Duration {
	return time.Duration(min(m, 1e12) * millis(time.Millisecond))
}

// MarshalJSON stops at nanoseconds, below which a sum has only rounding errors.
func (m millis) MarshalJSON() ([]byte, error) {
	text := strconv.FormatFloat(float64(m), 'f', 6, 64)
	text = strings.TrimRight(text, "0")
	return []byte(strings.TrimSuffix(text, ".")), nil
}

// timeRange is the earliest and latest of some times. Both are nil if none was known.
type timeRange struct {
	From *time.Time `json:"from,omitempty"`
	To   *time.Time `json:"to,omitempty"`
}

// cover widens s to take in a period, unless that is not known.
func (s *timeRange) cover(from, to time.Time) {
	switch {
	case to.IsZero():
	case s.From == nil:
		s.From, s.To = new(time.Time), new(time.Time)
		*s.From, *s.To = from, to
	default:
		if from.Before(*s.From) {
			*s.From = from
		}
		if to.After(*s.To) {
			*s.To = to
		}
	}
}

func (s timeRange) length() millis {
	if s.From == nil {
		return 0
	}
	return millis(s.To.Sub(*s.From)) / millis(time.Millisecond)
}

// when returns " from 2026-01-02 15:04:05 to 15:09:00 UTC", or "".
func (s timeRange) when() string {
	if s.From == nil {
		return ""
	}
	from, to := s.From.Format(time.DateTime), s.To.Format(time.DateTime)
	if from == to {
		return " at " + from + " UTC"
	}
	firstDay := s.From.Format(time.DateOnly + " ")
	return " from " + from + " to " + strings.TrimPrefix(to, firstDay) + " UTC"
}

// who is a [party] that has been copied out of its record.
type who struct {
	Function  string `json:"function,omitempty"`
	Site      string `json:"site,omitempty"`
	Goroutine int64  `json:"goroutine,omitempty"`
	Request   string `json:"request,omitempty"`
	TraceID   string `json:"trace_id,omitempty"`
	Depth     int64  `json:"depth,omitempty"` // of re-entry, if over 1
	Status    string `json:"status,omitempty"`
	Stack     string `json:"stacktrace,omitempty"`
	Leaked    bool   `json:"leaked,omitempty"`
	Exited    bool   `json:"exited,omitempty"`
}

// keep returns nil if nothing is known.
func (p *party) keep() *who {
	if len(p.function) == 0 && p.goroutine == 0 {
		return nil
	}
	return &who{
		Function:  keep(p.function, maxPlace),
		Site:      keep(p.site, maxPlace),
		Goroutine: p.goroutine,
		Request:   keep(p.request, maxName),
		TraceID:   keep(p.trace, traceIDLength),
		Depth:     p.reentry(),
		Status:    keep(p.status, maxName),
		Leaked:    p.leaked,
		Exited:    p.exited,
	}
}

// reentry returns the depth to which p had re-entered its lock, or 0 if it had not.
func (p *party) reentry() int64 {
	if p.depth < 2 {
		return 0
	}
	return p.depth
}

// reentrySentence is for a depth that is over 1.
func reentrySentence(depth int64) string {
	return "It had re-entered the lock to depth " + prose.Number(depth) + "."
}

// subject returns the goroutine that a line is about, or nil.
func (f *fields) subject() *who {
	w := f.actor.keep()
	if w != nil && len(f.file) > 0 {
		w.Site = prose.Place(keep(f.file, maxPlace), int(f.line))
	}
	return w
}

// String returns "shop.Restock (inventory.go:88) in POST /restock".
func (w *who) String() string {
	if w == nil {
		return "an unknown goroutine"
	}
	return prose.Actor{Goroutine: w.Goroutine, Function: w.Function, Place: w.Site, Request: w.Request}.String()
}

func (w *who) withTrace() string {
	if w == nil || w.TraceID == "" {
		return w.String()
	}
	return w.String() + ", trace " + w.TraceID
}
