package trace

import (
	"slices"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/timeline"
)

// This file decides who is the cause of a slice of a request's time, given its chain.
//
// It is the last goroutine of the chain that was in the program's own code. A library's goroutines
// beyond that one only say what it was really waiting for. But a chain that ends in want of a
// processor, or at holders who are not known, has no culprit, and none of those before it is one.

// causeOf also returns the span of the cause's request, if that is another.
func causeOf(chain []timeline.Step, locks lockNames) (c Cause, span oteltrace.SpanContext) {
	own, last := &chain[0], &chain[len(chain)-1]
	c = Cause{Waiter: describeFrame(own.Site), Wait: own.State, GaveUp: own.GaveUp, State: last.State}
	if own.Lock != nil {
		c.Lock = locks.of(own.Lock)
	}
	if probe.IsShortOfCPU(last.State) {
		return c, span
	}

	end := len(chain) - 1
	for end > 0 && chain[end].Site.Function == "" && chain[end].Role == timeline.Waker {
		end--
	}
	culprit := &chain[end]
	c.Site = describeFrame(culprit.Site)
	c.In = clean(culprit.In, maxText)
	c.Callers = programsCallers(culprit.Callers)
	c.Holds = holdsOf(culprit, locks)
	c.Depth = culprit.Depth
	c.Suspect = describeFrame(culprit.Suspect)
	c.SuspectIn = clean(culprit.SuspectIn, maxText)
	for i := 1; i <= end; i++ {
		c.Behind = c.Behind || standsInLine(&chain[i-1], &chain[i])
		function := clean(chain[i].Site.Function, maxText)
		if function != "" && function != c.Site.Function && !slices.Contains(c.Via, function) {
			c.Via = append(c.Via, function)
		}
	}
	if other := culprit.Request; other != nil && other != own.Request {
		c.Request = clean(other.Name(), maxName)
		span = other.Span()
	}
	return c, span
}

// programsCallers stops at the first call that is not the program's. Beyond that lie routers and middleware.
func programsCallers(calls []callsite.Frame) (functions []string) {
	const most = 3
	for _, f := range calls[:min(len(calls), most)] {
		if !f.InMainModule() {
			break
		}
		functions = append(functions, clean(f.Function, maxText))
	}
	return functions
}

// standsInLine reports whether a goroutine waited for another's work, as opposed to work of its own
// that another did.
func standsInLine(waiter, other *timeline.Step) bool {
	if other.Role == timeline.Waker {
		return other.Site.Function != "" && other.Request != waiter.Request && !other.Asked
	}
	return other.Role != timeline.Leader
}

func holdsOf(s *timeline.Step, locks lockNames) string {
	switch {
	case s.Role == timeline.Keeper:
		return probe.ChannelSlot
	case s.Role != timeline.Holder:
		return ""
	case s.Holds == nil:
		return "a lock"
	}
	return locks.of(s.Holds)
}

// lockNames has those that one request has needed, since a name takes a while to work out.
type lockNames map[*probe.Lock]string

func (names lockNames) of(lock *probe.Lock) string {
	if _, known := names[lock]; !known {
		names[lock] = clean(lock.Name(), maxName)
	}
	return names[lock]
}
