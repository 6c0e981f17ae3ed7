// Package logs turns records into log lines, for zerolog, slog or a person at a console.
//
// By default the log is quiet: every wait is counted in a lock.contention line and every request in a
// lock.requests line (sums.go). Only some records get a line of their own (picker.go), as do slow requests
// (requests.go), all within one budget of bytes (budget.go). A line is first an [entry], which each [Output]
// can write.
//
// The sink's Wants runs on the collector's goroutine. It sums and picks, so a slow output can delay the
// totals but not spoil them. It never blocks, and calls no code of the service's. Lines are written by the
// sink's own goroutine, or by a timer's that exists only while there is something to write. Only those
// call the logger.
package logs

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// Output is a logger.
type Output interface {
	// enabled does not block, and calls no code of the service's.
	enabled(zerolog.Level) bool

	// mayTrace is false if trace level can never become enabled.
	mayTrace() bool

	// refresh brings enabled up to date.
	refresh()

	write(*entry)
}

// Config says what a Writer logs.
type Config struct {
	MinWait, WarnWait, SlowRequest time.Duration

	// LocksOnly means that of a request's time, only its waits for locks can be explained.
	LocksOnly bool

	// Quiet sums the waits, and gives only some records a line of their own.
	Quiet bool
}

// Writer logs one line at a time, so its output needs no lock for lockspan's sake.
type Writer struct {
	config Config
	out    Output

	picker   picker // only the collector's goroutine uses it
	requests requestLines
	sums     sums
	notices  notices

	// totalsQueued is set while a Totals is on its way to handle. Each is an occasion to ask the
	// output for its level, and one at a time is enough.
	totalsQueued atomic.Bool

	mu     sync.Mutex // held while writing
	losses map[string]*lossLine
}

// New returns a Writer.
func New(out Output, config Config) *Writer {
	w := &Writer{config: config, out: out, losses: make(map[string]*lossLine)}
	b := newBudget()
	w.picker.init(b)
	w.requests = requestLines{budget: b, routes: make(map[string]*routeHistory)}
	w.sums.init(config, out.enabled, &b.sums, w.logSums)
	return w
}

// Sink returns w as a sink.
func (w *Writer) Sink() trace.Sink { return trace.Sink{Handle: w.handle, Wants: w.wants} }

// Events returns a trace.Config.Events that says whether each hook event is to be a
// line. It is nil if the logger's own level rules that out, so that no lock has to ask.
func (w *Writer) Events() func() bool {
	if !w.out.mayTrace() {
		return nil
	}
	return func() bool { return w.out.enabled(zerolog.TraceLevel) }
}

// Misses reports whether a record that the rate limit refused would have had a line.
func (w *Writer) Misses(slow bool) bool {
	if !w.logsAll() {
		return false
	}
	return w.out.enabled(zerolog.DebugLevel) || slow && w.out.enabled(zerolog.WarnLevel)
}

// logsAll is true at trace level too, where a wait's every step has a line.
func (w *Writer) logsAll() bool { return !w.config.Quiet || w.out.enabled(zerolog.TraceLevel) }

func (w *Writer) level(r trace.Record) zerolog.Level {
	warn := false
	switch r := r.(type) {
	case *trace.Wait:
		warn = r.Duration >= w.config.WarnWait
	case *trace.Hold:
		warn = r.Duration >= w.config.WarnWait && r.WaitersBlocked > 0
	case *trace.Summary:
		warn = r.Waits > 0 && r.Waited >= w.config.WarnWait
	case *trace.Order, *trace.Request:
		warn = true
	case *trace.Stall, *trace.Deadlock:
		return zerolog.ErrorLevel
	case *trace.Event:
		return zerolog.TraceLevel
	}
	if warn {
		return zerolog.WarnLevel
	}
	return zerolog.DebugLevel
}

// wants runs on the collector's goroutine, and sees every record.
func (w *Writer) wants(r trace.Record) bool {
	w.sums.add(r)
	if t, ok := r.(*trace.Totals); ok {
		return w.wantsTotals(t)
	}
	level := w.level(r)
	if !w.out.enabled(level) {
		return false
	}
	if request, ok := r.(*trace.Request); ok {
		return request.Slow && (w.logsAll() || w.requests.admit(request))
	}
	size := func() int { return w.entryOf(r).size() }
	return w.logsAll() || w.picker.pick(r, level, size)
}

func (w *Writer) wantsTotals(t *trace.Totals) bool {
	if t.Final || len(t.Dropped) > 0 {
		return true
	}
	return w.totalsQueued.CompareAndSwap(false, true)
}

// handle runs on the sink's goroutine.
func (w *Writer) handle(r trace.Record) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if t, ok := r.(*trace.Totals); ok {
		w.handleTotals(t)
	} else {
		w.out.write(w.entryOf(r))
	}
}

func (w *Writer) handleTotals(t *trace.Totals) {
	w.totalsQueued.Store(false)
	w.out.refresh()
	if t.Final {
		for _, e := range w.sums.last() {
			w.tryWrite(e)
		}
	}
	w.noteLosses(t)
	w.logNotices()
}

// tryWrite survives the output's panic, which on a timer's goroutine would end the process.
func (w *Writer) tryWrite(e *entry) (written bool) {
	defer func() { _ = recover() }()
	w.out.write(e)
	return true
}

// logSums ends an interval. It is for the timer.
func (w *Writer) logSums() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sums.flush(w.tryWrite)
}

func (w *Writer) entryOf(r trace.Record) *entry {
	if request, ok := r.(*trace.Request); ok && !w.logsAll() {
		return w.requests.entryOf(request)
	}
	e := describe(r)
	e.level = w.level(r)
	if w.config.Quiet && (e.message == fields.Wait || e.message == fields.Summary) {
		e.fields = e.fields.Summed()
	}
	return e
}
