// Package hints says which setting or call would reveal what a report lacks.
package hints

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/suspicion"
	"github.com/lockspan/lockspan/trace"
)

var hasSampler atomic.Bool

// SamplerInUse notes that unsampled requests are followed, so that no hint suggests it.
func SamplerInUse() { hasSampler.Store(true) }

// Program says which advice its user can follow.
type Program struct {
	Untouched   bool        // "lockspan go" started the pipeline, and no advice may need a change of source
	HasProvider func() bool // of the SDK's, made by such a program
}

var program atomic.Pointer[Program]

// SetProgram is called by each pipeline as it starts.
func SetProgram(p Program) { program.Store(&p) }

func current() Program {
	if p := program.Load(); p != nil {
		return *p
	}
	return Program{}
}

// InSource returns advice that needs a change of source, or "" if that is ruled out.
func InSource(advice string) string {
	if current().Untouched {
		return ""
	}
	return advice
}

// ForOtherTracer is the advice for a tracer provider that is not the SDK's.
func ForOtherTracer() string {
	return cmp.Or(InSource("give the SDK's to WithTracerProvider, or use LockContext or trace.Bind"),
		"if the program has a setting that makes it trace with OpenTelemetry's SDK, turn that on; "+
			"otherwise match waits to requests by their time and function, in this log or on the page that LOCKSPAN_PAGE=6061 serves")
}

// For returns sentences about c and the locks behind it.
func For(c *trace.Contention) []string { return about(c, current(), hasSampler.Load()) }

func about(first *trace.Contention, p Program, hasSampler bool) (hints []string) {
	add := func(hint string) {
		if !slices.Contains(hints, hint) {
			hints = append(hints, hint)
		}
	}
	for _, sentence := range suspicion.Of(first) {
		add(sentence)
	}
	var holders []trace.Holder
	for _, c := range append([]*trace.Contention{first}, first.Chain()...) {
		switch what := unseen(c); {
		case what == "" || c.Detail == aqs.DetailAll:
		case p.Untouched:
			add(fmt.Sprintf("For %q, LOCKSPAN_DETAIL=all would show %s.", c.Lock.Name, what))
		default:
			add(fmt.Sprintf("LOCKSPAN_DETAIL=all, or SetDetail(aqs.DetailAll) on %q, would show %s.", c.Lock.Name, what))
		}
		if (c.Lock.Kind == aqs.KindPool || c.Lock.Kind == aqs.KindGate) && slices.ContainsFunc(c.Holders, func(h trace.Holder) bool { return h.Leaked }) {
			add("A function that stores its connection or permit, or hands it on, has leaked nothing; listing it in LOCKSPAN_WRAPPERS would name its caller.")
		}
		holders = append(holders, c.Holders...)
	}
	for _, h := range holders {
		switch {
		case h.Request.IsValid():
		case p.Untouched:
			if !h.Leaked && p.HasProvider() {
				add("If a holder works for a request that is not sampled, sampling more would name it, as with the program's own setting or OTEL_TRACES_SAMPLER=always_on.")
			}
		case h.Leaked: // its request is over, and only a context is remembered for longer
			add("If the lock was leaked in a traced request, acquiring it with that request's context, as LockContext does, would name it.")
		case hasSampler:
			add(unknownRequest + ".")
		default:
			add(unknownRequest + "; so would Sampler, of exporters or lite, if the request is not sampled.")
		}
	}
	return hints
}

const unknownRequest = "If a holder works for a traced request, trace.Bind or acquiring with that request's context, as LockContext does, would name it"

// unseen returns what c lacks that full detail records, or "".
func unseen(c *trace.Contention) string {
	switch {
	case c.Lock.Kind == aqs.KindPool || c.Lock.Kind == aqs.KindGate || c.Lock.Kind == aqs.KindFlight: // detail changes nothing
	case len(c.Holders) == 0 && c.Lock.Kind == aqs.KindSemaphore:
		return "who holds its permits"
	case len(c.Holders) == 0 && (c.SharedHolds > 0 || c.Lock.Kind == aqs.KindSynchronizer):
		return "who holds it"
	case slices.ContainsFunc(c.Holders, func(h trace.Holder) bool { return len(h.Stack) == 0 }):
		return "where it was acquired"
	}
	return ""
}
