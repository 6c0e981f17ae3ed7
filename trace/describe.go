package trace

import (
	"math/bits"
	"strings"
	"unicode/utf8"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file turns facts into records, on the collector's goroutine. That takes symbolizing their stacks,
// and giving their moments by the wall clock.

func describeLock(l *probe.Lock) Lock {
	return Lock{ID: l.ID(), Name: clean(l.Name(), maxName), Kind: aqs.Kind(l.Kind().String())}
}

func describeActor(a *fact.Actor) Actor {
	return Actor{
		Goroutine:   a.Goroutine,
		Stack:       sites(a.Frames()),
		Request:     a.Request.Span,
		RequestName: clean(a.Request.Name(), maxName),
		Inherited:   a.Request.Inherited,
	}
}

func describeWaiter(w *fact.Waiter, wall clock.Wall) Waiter {
	return Waiter{
		Actor:    describeActor(&w.Actor),
		Mode:     modeOf(w.Shared),
		Count:    w.Count,
		Start:    wall.Time(w.Start),
		Duration: w.Duration(),
	}
}

func modeOf(shared bool) aqs.Mode {
	if shared {
		return aqs.Shared
	}
	return aqs.Exclusive
}

// hookNames are in the order of the bits of [probe.Points].
var hookNames = [...]string{
	"tryAcquire", "addWaiter", "park", "unpark", "cancelAcquire", "signal", "acquired", "released",
}

func describeStep(s fact.Step, wall clock.Wall) Step {
	bit := bits.TrailingZeros8(uint8(s.Point))
	return Step{Hook: hookNames[bit], Time: wall.Time(s.At), OK: s.OK}
}

func describeHold(h *fact.Hold) *Hold {
	acquire := fact.Actor{Stack: h.AcquiredAt, Acquired: h.Acquired}
	return &Hold{
		Lock:           describeLock(h.Lock),
		Actor:          describeActor(&h.Actor),
		AcquiredAt:     sites(acquire.Frames()),
		Mode:           modeOf(h.Shared),
		Count:          h.Count,
		Depth:          h.Depth,
		Start:          clock.NewWall().Time(h.Start),
		Duration:       h.Duration(),
		LowerBound:     h.LowerBound,
		WaitersBlocked: h.Waiters,
		DelayCaused:    h.Delay,
	}
}

func describeAwait(a *fact.Await) *Await {
	return &Await{
		Lock:      describeLock(a.Lock),
		Waiter:    describeWaiter(&a.Waiter, clock.NewWall()),
		Err:       a.Err,
		Signaller: describeActor(&a.Signaller),
		Reacquire: a.Reacquire,
	}
}

func describeSummary(s *fact.Summary) *Summary {
	return &Summary{
		Request:     s.Request.Span,
		RequestName: clean(s.Request.Name(), maxName),
		Start:       clock.NewWall().Time(s.Start),
		Duration:    s.Duration(),
		Waits:       s.Waits,
		Holds:       s.Holds,
		Awaits:      s.Awaits,
		Waited:      s.Waited,
		Longest:     s.Longest,
		Lock:        describeLock(s.Lock),
		Holder:      describeActor(&s.Holder),
	}
}

func describeEvent(e *fact.Event) *Event {
	return &Event{
		Step:  describeStep(e.Step, clock.NewWall()),
		Lock:  describeLock(e.Lock),
		Actor: describeActor(&fact.Actor{Goroutine: e.Goroutine, Request: e.Request}),
		Mode:  modeOf(e.Shared),
		Depth: e.Depth,
	}
}

func sites(frames []callsite.Frame) []Site {
	if len(frames) == 0 {
		return nil
	}
	out := make([]Site, len(frames))
	for i, f := range frames {
		out[i] = describeFrame(f)
	}
	return out
}

func describeFrame(f callsite.Frame) Site {
	return Site{Function: clean(f.Function, maxText), File: clean(f.File, maxText), Line: f.Line}
}

// Limits on text, in bytes.
const (
	maxName = 128
	maxText = 512
)

// clean makes s valid UTF-8 of at most limit bytes. OTLP refuses a whole batch for one
// string that is not UTF-8.
func clean(s string, limit int) string {
	if len(s) <= limit && utf8.ValidString(s) {
		return s
	}
	const ellipsis = "…"
	s = s[:min(len(s), limit+utf8.UTFMax)] // enough to tell that it is too long
	s = strings.ToValidUTF8(s, string(utf8.RuneError))
	if len(s) <= limit {
		return s
	}
	s = s[:limit-len(ellipsis)]
	return strings.ToValidUTF8(s, "") + ellipsis // without a character that was cut in two
}
