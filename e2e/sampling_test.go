package e2e

import (
	"slices"
	"testing"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

func TestTailSamplingKeepsWaiterAndHolderAndDropsTheRest(t *testing.T) {
	j := startJaeger(t)
	sampler := freeReceivers(t)
	startCollector(t, sampler, []string{
		"--config=../docs/tail-sampling.yaml",
		"--set=processors.tail_sampling.decision_wait=3s",
		"--set=exporters.otlp.sending_queue.num_consumers=1", // keeps the order of decisions
	}, "BACKEND="+j.receivers[overGRPC])

	// At this detail an uncontended hold has a span, and must still be dropped.
	flush := observe(t, sampler, exporters.WithDetail(aqs.DetailAll))
	mu := newMutex("ledger")
	request("no lock")(func() {})
	request("uncontended")(func() {
		mu.Lock()
		defer mu.Unlock()
		outlastThreshold()
	})
	contend(t, mu, request("holder"), request("waiter"), outlastThreshold)
	flush()

	// Traces are decided in order of arrival. Once a later one is in Jaeger, those
	// above that are missing have been dropped, and are not merely late.
	flush = observe(t, sampler)
	contend(t, newMutex("marker"), request("marker"), request("marker"), outlastThreshold)
	flush()
	eventually(t, "the later traces", func() bool { return len(j.traces(t).named("marker")) == 2 })

	all := j.traces(t)
	all.wantWellFormed(t)
	var kept []string
	for _, root := range all.where(func(s *span) bool { return len(s.References) == 0 }) {
		kept = append(kept, root.Name)
	}
	if slices.Sort(kept); !slices.Equal(kept, []string{"holder", "marker", "marker", "waiter"}) {
		t.Errorf("kept the traces %q", kept)
	}
	holder := all.mustPath(t, "holder", "lock.hold ledger")[0]
	all.mustPath(t, "waiter", "lock.wait ledger")[1].wantTags(t, map[string]string{"lock.holder.trace_id": holder.TraceID})
}
