// Package logs turns records into log lines.
//
// The collector decides which records get a line and sums every wait, so a slow output
// can delay the totals but not spoil them. That part never blocks and calls no code of
// the service's. Lines are written by the sink's goroutine, or by a timer's that exists
// only while there is something to write.
package logs

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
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
	MinWait, WarnWait time.Duration

	// Quiet sums the waits, and gives only some records a line of their own.
	Quiet bool
}

// Writer logs one line at a time, so its output needs no lock for lockspan's sake.
type Writer struct {
	config Config
	out    Output

	picker     picker // the collector's
	sums       sums
	notices    notices
	refreshing atomic.Bool // a Totals is queued

	mu     sync.Mutex // held while writing
	losses map[string]*lossLine
}

// New returns a Writer.
func New(out Output, config Config) *Writer {
	w := &Writer{config: config, out: out, picker: newPicker(), losses: make(map[string]*lossLine)}
	w.sums.init(config, out.enabled, w.logSums)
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

// Misses reports whether the log is the poorer for a record that was never made.
func (w *Writer) Misses(slow bool) bool {
	return w.logsAll() && (w.out.enabled(zerolog.DebugLevel) || slow && w.out.enabled(zerolog.WarnLevel))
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
	case *trace.Order:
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

func (w *Writer) wants(r trace.Record) bool {
	if w.config.Quiet {
		w.sums.add(r)
	}
	if t, ok := r.(*trace.Totals); ok {
		return t.Final || len(t.Dropped) > 0 || w.refreshing.CompareAndSwap(false, true)
	}
	level := w.level(r)
	return w.out.enabled(level) && (w.logsAll() || w.picker.pick(r, level, func() int { return w.entryOf(r).size() }))
}

func (w *Writer) handle(r trace.Record) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t, ok := r.(*trace.Totals)
	if !ok {
		w.out.write(w.entryOf(r))
		return
	}
	w.refreshing.Store(false)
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
	e := describe(r)
	e.level = w.level(r)
	if w.config.Quiet && (e.message == vocab.Wait || e.message == vocab.Summary) {
		e.fields = e.fields.Summed()
	}
	return e
}
