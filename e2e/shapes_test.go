package e2e

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

func TestGoroutinesOfOneRequestThatBlockEachOtherMakeNoLinkCycle(t *testing.T) {
	j := startJaeger(t)
	flush := observe(t, j.receivers)
	ctx, root := otel.Tracer("e2e").Start(t.Context(), "request")
	a, b := newMutex("a"), newMutex("b")

	// Each holds one lock and wants the other, until the deadlock has been reported.
	giveUp, cancel := context.WithCancel(ctx)
	var holding, workers sync.WaitGroup
	holding.Add(2)
	defer workers.Wait()
	defer cancel()
	for name, locks := range map[string][2]*aqs.Mutex{"left": {a, b}, "right": {b, a}} {
		workers.Go(func() {
			ctx, span := otel.Tracer("e2e").Start(giveUp, name)
			defer span.End()
			locks[0].Lock()
			defer locks[0].Unlock()
			holding.Done()
			holding.Wait()
			if locks[1].LockContext(ctx) == nil {
				locks[1].Unlock()
			}
		})
	}
	eventually(t, "the deadlock's span", func() bool { return len(j.traces(t).named("lock.deadlock a")) > 0 })
	cancel()
	workers.Wait()
	root.End()
	flush()

	all := j.traces(t)
	all.wantWellFormed(t)
	for _, side := range []struct{ name, wants, other string }{{"left", "b", "right"}, {"right", "a", "left"}} {
		all.mustPath(t, "request", side.name, "lock.deadlock "+side.wants)
		// With no link, these tags are what leads to the holder.
		other := one(t, side.other, all.named(side.other))
		all.mustPath(t, "request", side.name, "lock.wait "+side.wants)[2].wantTags(t, map[string]string{
			"lock.holder.trace_id": other.TraceID, "lock.holder.span_id": other.SpanID,
		})
	}
}

func TestNoKindOfParentMakesJaegerWarn(t *testing.T) {
	j := startJaeger(t)
	flush := observe(t, j.receivers)
	unsampledCaller := oteltrace.ContextWithRemoteSpanContext(t.Context(), oteltrace.NewSpanContext(
		oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{1}}))
	scopes := map[string]scope{
		"none":      func(work func()) { work() },
		"sampled":   request("sampled"),
		"unsampled": spanNamed(unsampledCaller, "unsampled"),
	}
	for holder := range scopes {
		for waiter := range scopes {
			contend(t, newMutex(holder+"/"+waiter), scopes[holder], scopes[waiter], outlastThreshold)
		}
	}
	flush()

	all := j.traces(t)
	all.wantWellFormed(t)
	if got := all.inTrace(oteltrace.TraceID{1}.String()); len(got) > 0 {
		t.Errorf("the unsampled trace has the span %s", got[0].Name)
	}
	for holder := range scopes {
		all.mustPath(t, "sampled", "lock.wait "+holder+"/sampled")
		if root := one(t, "a wait with no parent", all.named("lock.wait "+holder+"/none")); len(root.References) > 0 {
			t.Errorf("%s has the references %+v, want a root", root.Name, root.References)
		}
	}
}

func TestStallIsInJaegerWhileTheWaitLasts(t *testing.T) {
	j := startJaeger(t)
	flush := observe(t, j.receivers, exporters.WithStallAfter(200*time.Millisecond))
	contend(t, newMutex("ledger"), request("holder"), request("waiter"), func() {
		eventually(t, "the stall's span", func() bool { return len(j.traces(t).named("lock.stall ledger")) > 0 })
	})
	flush()

	all := j.traces(t)
	all.wantWellFormed(t)
	all.mustPath(t, "waiter", "lock.wait ledger")
	first := slices.MinFunc(all.children(one(t, "the waiter", all.named("waiter")), "lock.stall ledger"),
		func(a, b *span) int { return cmp.Compare(a.Duration, b.Duration) })
	holder := all.wantLink(t, first, "holder")
	first.wantTags(t, map[string]string{"error.type": "stall", "error": "true", "lock.holder.trace_id": holder.TraceID})
	if stack := first.Tags.get("lock.holder.stacktrace"); !strings.Contains(stack, "e2e.eventually") {
		t.Errorf("the holder's stack does not show what it is doing:\n%s", stack)
	}
}
