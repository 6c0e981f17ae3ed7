package fields

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace"
)

// This file makes lock.hint, which says what setting or call would reveal what a report lacks.
// The advice must be of a kind that the program's user can follow, so it depends on the [Program].

// Program says which advice its user can follow.
type Program struct {
	Untouched   bool        // "lockspan go" started the pipeline, and no advice may need a change of source
	HasProvider func() bool // of the SDK's, made by such a program
}

var (
	program      atomic.Pointer[Program]
	samplerInUse atomic.Bool
)

// SetProgram is called by each pipeline as it starts.
func SetProgram(p Program) { program.Store(&p) }

// SamplerInUse notes that unsampled requests are followed, so that no hint suggests it.
func SamplerInUse() { samplerInUse.Store(true) }

func currentProgram() Program {
	if p := program.Load(); p != nil {
		return *p
	}
	return Program{}
}

// Untouched reports whether the running pipeline's program is [Program.Untouched].
func Untouched() bool { return currentProgram().Untouched }

// HintInSource returns advice that needs a change of source, or "" if that is ruled out.
func HintInSource(advice string) string {
	if Untouched() {
		return ""
	}
	return advice
}

// HintForOtherTracer is the advice for a tracer provider that is not the SDK's.
func HintForOtherTracer() string {
	const (
		inSource   = "give the SDK's to WithTracerProvider, or use LockContext or trace.Bind"
		bySettings = "if the program has a setting that makes it trace with OpenTelemetry's SDK, turn that on; " +
			"otherwise match waits to requests by their time and function, " +
			"in this log or on the page that LOCKSPAN_PAGE=6061 serves"
	)
	return cmp.Or(HintInSource(inSource), bySettings)
}

// Hints returns sentences about c and the locks behind it.
func Hints(c *trace.Contention) []string { return hintsFor(c, currentProgram(), samplerInUse.Load()) }

func hintsFor(first *trace.Contention, p Program, hasSampler bool) (hints []string) {
	add := func(hint string) {
		if hint != "" && !slices.Contains(hints, hint) {
			hints = append(hints, hint)
		}
	}
	for _, sentence := range first.Suspicions() {
		add(sentence)
	}
	var holders []trace.Holder
	for _, c := range append([]*trace.Contention{first}, first.Chain()...) {
		add(detailHint(c, p))
		add(wrapperHint(c))
		holders = append(holders, c.Holders...)
	}
	for _, h := range holders {
		add(requestHint(h, p, hasSampler))
	}
	return hints
}

// detailHint is for a lock of which full detail would show more.
func detailHint(c *trace.Contention, p Program) string {
	missing := missingDetail(c)
	switch {
	case missing == "" || c.Detail == aqs.DetailAll:
		return ""
	case p.Untouched:
		return fmt.Sprintf("For %q, LOCKSPAN_DETAIL=all would show %s.", c.Lock.Name, missing)
	}
	return fmt.Sprintf("LOCKSPAN_DETAIL=all, or SetDetail(aqs.DetailAll) on %q, would show %s.", c.Lock.Name, missing)
}

// missingDetail returns what c lacks that full detail records, or "".
func missingDetail(c *trace.Contention) string {
	traits := probe.TraitsOf(c.Lock.Kind)
	switch {
	case traits.Foreign: // detail changes nothing
	case len(c.Holders) == 0 && traits.Permits:
		return "who holds its permits"
	case len(c.Holders) == 0 && (c.SharedHolds > 0 || !traits.Counted && !traits.Awaited):
		return "who holds it"
	case slices.ContainsFunc(c.Holders, func(h trace.Holder) bool { return len(h.Stack) == 0 }):
		return "where it was acquired"
	}
	return ""
}

// wrapperHint is for a connection or permit that seems to have leaked.
func wrapperHint(c *trace.Contention) string {
	hasLeaked := slices.ContainsFunc(c.Holders, func(h trace.Holder) bool { return h.Leaked })
	if !hasLeaked || !probe.TraitsOf(c.Lock.Kind).MayBeHandedOver() {
		return ""
	}
	return "A function that stores its connection or permit, or hands it on, has leaked nothing; " +
		"listing it in LOCKSPAN_WRAPPERS would name its caller."
}

// requestHint is for a holder whose request is not known.
func requestHint(h trace.Holder, p Program, hasSampler bool) string {
	const (
		sampleMore = "If a holder works for a request that is not sampled, sampling more would name it, " +
			"as with the program's own setting or OTEL_TRACES_SAMPLER=always_on."
		useContext = "If the lock was leaked in a traced request, " +
			"acquiring it with that request's context, as LockContext does, would name it."
		bindOrUseContext = "If a holder works for a traced request, " +
			"trace.Bind or acquiring with that request's context, as LockContext does, would name it"
	)
	switch {
	case h.Request.IsValid():
		return ""
	case p.Untouched && !h.Leaked && p.HasProvider():
		return sampleMore
	case p.Untouched:
		return ""
	case h.Leaked: // its request is over, and only a context is remembered for longer
		return useContext
	case hasSampler:
		return bindOrUseContext + "."
	}
	return bindOrUseContext + "; so would Sampler, of exporters or lite, if the request is not sampled."
}
