// Package logs turns records into zerolog lines.
package logs

import (
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/attribute"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/trace"
)

// lossInterval spaces out the lines about one kind of loss.
const lossInterval = 10 * time.Second

// Writer logs records. Only its sink's goroutine writes, so the logger's output
// needs no lock for lockspan's sake.
type Writer struct {
	logger   zerolog.Logger
	warnWait time.Duration
	losses   map[string]*lossLine
	notices  []string
}

type lossLine struct {
	trace.Loss // not yet logged
	next       time.Time
}

// New returns a Writer that warns of waits and holds of at least warnWait. It
// begins by logging notices about the set-up.
func New(logger zerolog.Logger, warnWait time.Duration, notices []string) *Writer {
	return &Writer{logger, warnWait, make(map[string]*lossLine), notices}
}

// Sink returns w as a sink.
func (w *Writer) Sink() trace.Sink {
	return trace.Sink{Handle: w.write, Wants: func(r trace.Record) bool { return w.enabled(w.level(r)) }}
}

// WantsEvents reports whether each hook event is to be a line.
func (w *Writer) WantsEvents() bool { return w.enabled(zerolog.TraceLevel) }

func (w *Writer) enabled(level zerolog.Level) bool {
	return level >= w.logger.GetLevel() && level >= zerolog.GlobalLevel()
}

func (w *Writer) level(r trace.Record) zerolog.Level {
	warn := false
	switch r := r.(type) {
	case *trace.Wait:
		warn = r.Duration >= w.warnWait
	case *trace.Hold:
		warn = r.Duration >= w.warnWait && r.WaitersBlocked > 0
	case *trace.Summary:
		warn = r.Waits > 0 && r.Waited >= w.warnWait
	case *trace.Order, *trace.Totals:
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

func (w *Writer) write(r trace.Record) {
	line := func(message string, f vocab.Fields, listKey attribute.Key, list []vocab.Fields) {
		e := addFields(w.logger.WithLevel(w.level(r)), f)
		if len(list) > 0 {
			items := e.CreateArray()
			for _, item := range list {
				items.Dict(addFields(e.CreateDict(), item))
			}
			e.Array(string(listKey), items)
		}
		e.Msg(message)
	}
	switch r := r.(type) {
	case *trace.Wait:
		var blame []vocab.Fields
		for _, b := range r.Blame {
			blame = append(blame, vocab.OfBlame(b))
		}
		line(vocab.Wait, vocab.OfWait(r).Request(r.Request), vocab.Blame, blame)
	case *trace.Hold:
		line(vocab.Hold, vocab.OfHold(r).Request(r.Request), "", nil)
	case *trace.Await:
		line(vocab.Await, vocab.OfAwait(r).Request(r.Request), "", nil)
	case *trace.Summary:
		line(vocab.Summary, vocab.OfSummary(r).Request(r.Request), "", nil)
	case *trace.Event:
		line(vocab.Event, vocab.OfEvent(r).Request(r.Request), "", nil)
	case *trace.Stall:
		f, holders := vocab.OfStall(r)
		line(vocab.Stall, f.Request(r.Waiters[0].Request).Stack(r.Waiters[0].Stack), vocab.Holders, holders)
	case *trace.Deadlock:
		f, cycle := vocab.OfDeadlock(r, r.Cycle[0].Wants)
		line(vocab.Deadlock, f.Request(r.Cycle[0].Request), vocab.Cycle, cycle)
	case *trace.Order:
		f, cycle := vocab.OfOrder(r)
		line(vocab.Order, f.Request(r.Cycle[0].Request), vocab.Cycle, cycle)
	case *trace.Totals:
		for _, notice := range w.notices {
			w.logger.Warn().Str(string(vocab.Report), notice).Msg(vocab.Setup)
		}
		w.notices = nil
		w.noteLosses(r)
	}
}

func addFields(e *zerolog.Event, fields vocab.Fields) *zerolog.Event {
	for _, f := range fields {
		switch key := string(f.Key); f.Value.Type() {
		case attribute.BOOL:
			e.Bool(key, f.Value.AsBool())
		case attribute.INT64:
			e.Int64(key, f.Value.AsInt64())
		case attribute.FLOAT64:
			e.Float64(key, f.Value.AsFloat64())
		default:
			e.Str(key, f.Value.AsString())
		}
	}
	return e
}

// noteLosses logs the first loss of a kind at once and sums those that follow.
// A sum is logged with the first Totals after lossInterval, or with the last.
func (w *Writer) noteLosses(t *trace.Totals) {
	for _, loss := range t.Dropped {
		l := w.losses[loss.Reason]
		if l == nil {
			l = new(lossLine)
			w.losses[loss.Reason] = l
		}
		loss.Count += l.Count
		l.Loss = loss
	}
	now := time.Now()
	for _, l := range w.losses {
		if l.Count > 0 && (t.Final || now.After(l.next)) {
			addFields(w.logger.Warn(), vocab.OfLoss(l.Loss)).Msg(vocab.Dropped)
			l.Count, l.next = 0, now.Add(lossInterval)
		}
	}
}
