package logs

import (
	"fmt"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// entry is one line, for any output.
type entry struct {
	level   zerolog.Level
	message string
	request oteltrace.SpanContext
	fields  fields.Fields
	lists   []fields.List

	// askedFor marks a line that is shown at any level of the log, unless that is disabled.
	askedFor bool

	// tell says the same to a person, for the console.
	tell func(*speech)
}

// threshold is the level that a log must have enabled to show e.
func (e *entry) threshold() zerolog.Level {
	if e.askedFor {
		return zerolog.ErrorLevel
	}
	return e.level
}

// describe returns the line for a record, without its level.
func describe(r trace.Record) *entry {
	switch r := r.(type) {
	case *trace.Wait:
		return ofWait(r)
	case *trace.Hold:
		return &entry{
			message: fields.Hold,
			request: r.Request,
			fields:  fields.OfHold(r).Callers(r.Stack).Start(r.Start),
			tell:    func(s *speech) { s.hold(r) },
		}
	case *trace.Await:
		return &entry{
			message: fields.Await,
			request: r.Request,
			fields:  fields.OfAwait(r).Callers(r.Stack).Start(r.Start),
			tell:    func(s *speech) { s.await(r) },
		}
	case *trace.Summary:
		return &entry{
			message: fields.Summary,
			request: r.Request,
			fields:  fields.OfSummary(r).HolderCallers(r.Holder.Stack).Start(r.Start),
			tell:    func(s *speech) { s.summary(r) },
		}
	case *trace.Event:
		return &entry{
			message: fields.Event,
			request: r.Request,
			fields:  fields.OfEvent(r).Start(r.Time),
			tell:    func(s *speech) { s.event(r) },
		}
	case *trace.Request:
		return ofRequest(r)
	case *trace.Stall:
		return ofStall(r)
	case *trace.Deadlock:
		return ofDeadlock(r)
	case *trace.Order:
		return ofOrder(r)
	}
	panic(fmt.Sprintf("lockspan has no log line for a %T", r)) // which the observer counts
}

func ofWait(r *trace.Wait) *entry {
	f := fields.OfWait(r).Callers(r.Stack)
	if len(r.Blame) > 0 {
		f = f.HolderCallers(r.Blame[0].Stack)
	}
	if fields.ShortOfCPU(r.WakeUp, r.Duration, 1) {
		f = f.Hint(cpuHint)
	}
	return &entry{
		message: fields.Wait,
		request: r.Request,
		fields:  f.Start(r.Start),
		lists:   fields.ListsOfWait(r),
		tell:    func(s *speech) { s.wait(r) },
	}
}

func ofStall(r *trace.Stall) *entry {
	first := r.Waiters[0]
	f, lists := fields.OfStall(r)
	return &entry{
		message: fields.Stall,
		request: first.Request,
		fields:  f.Callers(first.Stack).Start(first.Start),
		lists:   append(lists, fields.ChainOfStall(r)),
		tell:    func(s *speech) { s.stall(r) },
	}
}

func ofDeadlock(r *trace.Deadlock) *entry {
	first := r.Cycle[0]
	f, cycle := fields.OfDeadlock(r, first.Wants)
	return &entry{
		message: fields.Deadlock,
		request: first.Request,
		fields:  f.Start(first.Start),
		lists:   []fields.List{cycle},
		tell:    func(s *speech) { s.deadlock(r) },
	}
}

func ofOrder(r *trace.Order) *entry {
	f, cycle := fields.OfOrder(r)
	return &entry{
		message: fields.Order,
		request: r.Cycle[0].Request,
		fields:  f.Start(r.Time),
		lists:   []fields.List{cycle},
		tell:    func(s *speech) { s.order(r) },
	}
}

var cpuHint = prose.CPUShortage("most of this delay")

// size is a little more than the bytes of e as JSON, without any fields of the service's.
func (e *entry) size() int {
	const levelTimeAndMessage = 90
	size := levelTimeAndMessage + sizeOf(e.fields) + sizeOf(fields.Fields(nil).Request(e.request))
	for _, list := range e.lists {
		size += len(list.Key) + len(`"":[],`)
		for _, item := range list.Items {
			size += len(`{},`) + sizeOf(item)
		}
	}
	return size
}

func sizeOf(fields fields.Fields) (size int) {
	for _, f := range fields {
		text := f.Value.Emit()
		size += len(f.Key) + len(`"":,`) + len(text)
		if f.Value.Type() == attribute.STRING || f.Value.Type() == attribute.STRINGSLICE {
			size += len(`""`) + escapeSize(text)
		}
	}
	return size
}

// escapeSize is the most that JSON's escapes can add to text.
func escapeSize(text string) (size int) {
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			size++
		case prose.Unsafe(r):
			size += len(`\ud800\udc00`)
		}
	}
	return size
}
