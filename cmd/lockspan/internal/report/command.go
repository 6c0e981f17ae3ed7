// Package report is "lockspan report": it reads logs and says why requests were slow, and where the waiting was.
//
// A log takes these steps:
//
//  1. Its bytes become lines of text (decode.go, reader.go).
//  2. Records are found in the text, whatever has wrapped them (finder.go), and parsed (parser.go, scanner.go).
//  3. Those that the input has twice are dropped (repeats.go).
//  4. The rest go to a [question]: the overview (overview.go), or the report on one trace (trace.go).
//
// The overview adds up the requests of each route (traffic.go), and has package routes judge them (routes.go).
// With -base it is compared with another (compare.go, series.go, noise.go), and -fail-over checks it (limit.go).
//
// It also counts each wait once, by lock and by holder (costs.go). It takes from the lines how much of a
// holder's delay was due to another (chains.go), adds the waits that never ended (unfinished.go), and ranks
// the causes (causes.go). In a log with no requests, that ranking is the answer.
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
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/prose"
)

const usage = `Usage: lockspan report [-request ROUTE] [-fail-over D] [-top N] [-json] [file...]
       lockspan report -base OLD [-request ROUTE] [-fail-over D] [-top N] [-json] [NEW...]
       lockspan report -trace ID [-json] [file...]

Reads lockspan's JSON log lines from the files, or from standard input, and prints
what to fix first, where each route's slow requests spent their time, the waiting
for locks and pools, and every stall and deadlock. The lines may be among others,
or in a log service's JSON or CSV export, and gzipped.

The exit code is 1 if a log cannot answer, 2 for a wrong flag, and 3 if the limit
of -fail-over is exceeded.

`

type options struct {
	trace    string
	request  string
	base     []string
	failOver *time.Duration
	top      int
	json     bool
	files    []string
}

// Run runs the subcommand and returns its exit code.
func Run(args []string) int {
	debug.SetMemoryLimit(80 << 20) // with every table full, garbage would double that much
	return run(args, os.Stdin, os.Stdout, os.Stderr)
}

// A question is answered from the records, one at a time. It is then what -json encodes.
type question interface {
	add(*record)
	finish(*inputCounts) error
	print(*printer)
}

// command is one run of the subcommand.
type command struct {
	options
	stdin    io.Reader
	stderr   io.Writer
	exitCode int
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	o, err := parseOptions(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	c := &command{options: o, stdin: stdin, stderr: stderr}
	if err != nil {
		c.complain(fmt.Errorf(`%w; "lockspan report -h" lists the flags`, err))
		return 2
	}
	q, err := c.answer()
	if err == nil {
		err = write(stdout, q, o.json)
	}
	if err != nil {
		c.complain(err)
	}
	return c.exitCode
}

// errExplained ends a run whose faults have all been reported.
var errExplained = errors.New("no file could be read")

func (c *command) complain(err error) {
	c.exitCode = 1
	if !errors.Is(err, errExplained) {
		_, _ = fmt.Fprintln(c.stderr, "lockspan report:", prose.Clean(err.Error()))
	}
}

func (c *command) answer() (question, error) {
	if c.trace != "" {
		t := newTraceReport(c.trace)
		input, err := c.read(c.files, t)
		if err != nil {
			return nil, err
		}
		return t, t.finish(input)
	}
	o, err := c.overview()
	if err != nil || c.failOver == nil {
		return o, err
	}
	o.FailOver, err = checkLimit(*c.failOver, o.Routes)
	if err == nil && o.FailOver.Failed {
		c.exitCode = exitOverLimit
	}
	return o, err
}

// overview reads the logs, and any base. A route that is asked for need be in only one of the two.
func (c *command) overview() (*overview, error) {
	var old *overview
	var notInOld error
	if len(c.base) > 0 {
		old = newOverview(c.top, c.request)
		input, err := c.read(c.base, old)
		if err != nil {
			return nil, fmt.Errorf("the base, %s: %w", strings.Join(c.base, " and "), err)
		}
		notInOld = old.finish(input)
	}
	o := newOverview(c.top, c.request)
	input, err := c.read(c.files, o)
	if err != nil {
		return nil, err
	}
	notInNew := o.finish(input)
	if notInNew != nil && (old == nil || notInOld != nil) {
		return nil, notInNew
	}
	if old != nil {
		o.Base = compare(old, o)
	}
	return o, nil
}

// read gives the records of some files to q. If a file cannot be read, the others still get their report.
func (c *command) read(files []string, q question) (*inputCounts, error) {
	in := newReader(q.add)
	failed := false
	for _, name := range files {
		if err := in.readFile(name, c.stdin); err != nil {
			c.complain(err)
			failed = true
		}
	}
	in.finish()
	counts := in.inputCounts // a copy, which lets the reader's memory go
	switch {
	case counts.Records > 0:
		return &counts, nil
	case failed && counts.Lines == 0:
		return nil, errExplained
	}
	return nil, counts.whyNone()
}

func write(out io.Writer, a question, asJSON bool) error {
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
	const requestUsage = "report only on the `ROUTE` of this name, or else on those whose names contain it"
	flags.Func("request", requestUsage, func(route string) error {
		o.request = strings.Join(strings.Fields(route), " ")
		if o.request == "" {
			return errors.New(`want a route, such as "GET /price"`)
		}
		return nil
	})
	const baseUsage = "show what has changed since the log `OLD`; repeat the flag if that has several files"
	flags.Func("base", baseUsage, func(file string) error {
		o.base = append(o.base, file)
		return nil
	})
	const failUsage = "exit with code 3 if a route's requests waited behind others for more than `D` each, on average"
	flags.Func("fail-over", failUsage, func(limit string) (err error) {
		o.failOver, err = parseLimit(limit)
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
	if len(o.files) == 0 {
		o.files = []string{"-"}
	}
	return o, o.check()
}

func (o *options) check() error {
	switch {
	case o.top < 1:
		return fmt.Errorf("-top is %d, and must be at least 1", o.top)
	case o.trace != "" && (o.request != "" || len(o.base) > 0 || o.failOver != nil):
		return errors.New("-trace explains one request, and does not go with -request, -base or -fail-over")
	case slices.Contains(o.base, "-") && slices.Contains(o.files, "-"):
		return errors.New("the base and the new log cannot both be standard input")
	}
	return nil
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
