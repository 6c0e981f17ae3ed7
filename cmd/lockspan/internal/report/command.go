// Package report is "lockspan report": it reads logs and says where the waiting was.
//
// A log takes these steps:
//
//  1. Its bytes become lines of text (decode.go, reader.go).
//  2. Records are found in the text, whatever has wrapped them (finder.go), and parsed (parser.go, scanner.go).
//  3. Those that the input has twice are dropped (repeats.go).
//  4. The rest go to a [question]: the overview (overview.go), or the report on one trace (trace.go).
//
// The overview counts each wait once, by lock and by holder (costs.go). It takes from the lines how much of a
// holder's delay was due to another (chains.go), adds the waits that never ended (unfinished.go), and ranks
// the causes (causes.go).
//
// Records may come in any order, and from any release. Whatever is kept of them has a bound, so memory does
// not depend on the input. All of this runs on the command's main goroutine, and is in no user's program.
package report

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

const usage = `Usage: lockspan report [-trace ID] [-top N] [-json] [file...]

Reads lockspan's JSON log lines from the files, or from standard input, and prints
the code that causes the waiting, the costliest locks, the slowest requests, and
every stall and deadlock. The lines may be among others, or in a log service's
JSON or CSV export, and gzipped.

`

type options struct {
	trace string
	top   int
	json  bool
	files []string
}

// Run runs the subcommand and returns its exit code.
func Run(args []string) int {
	debug.SetMemoryLimit(80 << 20) // with every table full, garbage would double that much
	return run(args, os.Stdin, os.Stdout, os.Stderr)
}

// A question is answered from the records, one at a time.
type question interface {
	add(*record)
	answer(*inputCounts) (answer, error)
}

// An answer is also what -json encodes.
type answer interface{ print(*printer) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	complain := func(err error) { _, _ = fmt.Fprintln(stderr, "lockspan report:", prose.Clean(err.Error())) }
	o, err := parseOptions(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		complain(fmt.Errorf(`%w; "lockspan report -h" lists the flags`, err))
		return 2
	}

	var q question = newOverview(o.top)
	if o.trace != "" {
		q = newTraceReport(o.trace)
	}
	in := newReader(q.add)
	for _, name := range o.files {
		if err := in.readFile(name, stdin); err != nil {
			complain(err)
			exitCode = 1 // but the other files still get their report
		}
	}
	in.finish()
	if in.Records == 0 {
		alreadyExplained := exitCode != 0 && in.Lines == 0
		if !alreadyExplained {
			complain(in.whyNone())
		}
		return 1
	}
	a, err := q.answer(&in.inputCounts)
	if err == nil {
		err = write(stdout, a, o.json)
	}
	if err != nil {
		complain(err)
		return 1
	}
	return exitCode
}

func write(out io.Writer, a answer, asJSON bool) error {
	if !asJSON {
		var p printer
		a.print(&p)
		_, err := io.WriteString(out, p.String())
		return err
	}
	encoded, err := json.MarshalIndent(a, "", "  ")
	if err == nil {
		_, err = out.Write(append(prose.CleanJSON(encoded), '\n'))
	}
	return err
}

func parseOptions(args []string, help io.Writer) (o options, err error) {
	flags := flag.NewFlagSet("report", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	const traceUsage = "explain the request with this trace `ID`, or the only one that begins so"
	flags.Func("trace", traceUsage, func(id string) (err error) {
		o.trace, err = parseTraceID(id)
		return err
	})
	flags.IntVar(&o.top, "top", 10, "list at most `N` rows in each table")
	flags.BoolVar(&o.json, "json", false, "print JSON, for scripts")

	o.files, err = parseAmongFiles(flags, args)
	if errors.Is(err, flag.ErrHelp) {
		_, _ = io.WriteString(help, usage)
		flags.SetOutput(help)
		flags.PrintDefaults()
	}
	if err != nil {
		return o, err
	}
	if o.top < 1 {
		return o, fmt.Errorf("-top is %d, and must be at least 1", o.top)
	}
	if len(o.files) == 0 {
		o.files = []string{"-"}
	}
	return o, nil
}

// parseAmongFiles takes flags after the files too, until "--".
func parseAmongFiles(flags *flag.FlagSet, args []string) (files []string, err error) {
	for len(args) > 0 {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		taken := args[:len(args)-len(rest)]
		flagsAreOver := len(taken) > 0 && taken[len(taken)-1] == "--"
		if flagsAreOver || len(rest) == 0 {
			return append(files, rest...), nil
		}
		files = append(files, rest[0])
		args = rest[1:]
	}
	return files, nil
}

// parseTraceID also takes a whole traceparent header.
func parseTraceID(id string) (string, error) {
	id = strings.ToLower(strings.TrimSpace(id))
	if parts := strings.Split(id, "-"); len(parts) == 4 && len(parts[1]) == traceIDLength {
		id = parts[1]
	}
	if id == "" || len(id) > traceIDLength || strings.Trim(id, "0123456789abcdef") != "" {
		return "", errors.New("want a trace id of 32 hexadecimal digits, or its first few")
	}
	return id, nil
}
