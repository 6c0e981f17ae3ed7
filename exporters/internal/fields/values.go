package fields

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// This file works out the values that are too long for a row of the table.

// access is how a lock is wanted or held.
type access struct {
	lock  trace.Lock
	mode  aqs.Mode
	count int64
}

func (a access) hasMode() bool { return !probe.TraitsOf(a.lock.Kind).Awaited }

func (a access) hasCount() bool { return probe.TraitsOf(a.lock.Kind).Weighted }

// heldLock is the lock that one link of a cycle holds, and where it took that.
type heldLock struct {
	lock trace.Lock
	at   []trace.Site
}

// OutcomeOf returns the value of lock.outcome for a wait that ended with err.
func OutcomeOf(err error) string {
	switch {
	case err == nil:
		return outcomeAcquired
	case errors.Is(err, context.DeadlineExceeded):
		return outcomeTimeout
	case errors.Is(err, context.Canceled):
		return outcomeCancelled
	case errors.Is(err, probe.ErrPanicked):
		return outcomePanic
	}
	return outcomeFailed
}

func outcomeOfAwait(err error) string {
	if err == nil {
		return outcomeSignalled
	}
	return OutcomeOf(err)
}

// IsGrouped reports whether b stands for a function, on whichever goroutines.
func IsGrouped(b trace.Blame) bool {
	knownOnlyByItsCode := b.Goroutine == 0 && len(b.Stack) > 0
	return len(b.Group) > 0 || knownOnlyByItsCode
}

func hasSite(a trace.Actor) bool { return a.Site().Function != "" }

func changesDepth(e *trace.Event) bool { return e.Hook == "acquired" || e.Hook == "released" }

// place returns the file and line of a stack's innermost call, or "".
func place(stack []trace.Site) string {
	if len(stack) == 0 {
		return ""
	}
	return placeOf(stack[0])
}

func placeOf(s trace.Site) string { return prose.Place(s.File, s.Line) }

// knownPlace is absent if the site has no file.
func knownPlace(s trace.Site) value { return when(s.File != "", name(placeOf(s))) }

// stacktrace has the form of Go's own, without the arguments.
func stacktrace(stack []trace.Site) string {
	var b strings.Builder
	for _, s := range stack {
		fmt.Fprintf(&b, "%s\n\t%s:%d\n", s.Function, s.File, s.Line)
	}
	return b.String()
}

// callers returns the few calls that led to a stack's innermost. A router's or a framework's say
// nothing, so they are only those in the program's own module, or in the innermost's package.
func callers(stack []trace.Site) []string {
	const maxCallers = 3
	if len(stack) == 0 {
		return nil
	}
	innermost, _ := callsite.Owner(stack[0].Function)
	var own []trace.Site
	for _, s := range stack[1:] {
		path, _ := callsite.Owner(s.Function)
		if len(own) < maxCallers && (path == innermost || callsite.Frame(s).InMainModule()) {
			own = append(own, s)
		}
	}
	return calls(own)
}

func calls(stack []trace.Site) (names []string) {
	for _, s := range stack {
		names = append(names, s.String())
	}
	return names
}

// traceIDs returns each of the actors' traces once.
func traceIDs(actors []trace.Actor) (ids []string) {
	for _, a := range actors {
		id := a.Request.TraceID().String()
		if a.Request.HasTraceID() && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func totalWait(waiters []trace.Waiter) (total time.Duration) {
	for _, w := range waiters {
		total += w.Duration
	}
	return total
}

// fraction has three decimals.
func fraction(part, whole time.Duration) value {
	thousandths := math.Round(1000 * float64(part) / float64(max(whole, 1)))
	return attribute.Float64Value(thousandths / 1000)
}
