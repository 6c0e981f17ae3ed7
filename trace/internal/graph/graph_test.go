package graph

import (
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Work that is quadratic in this many waits does not end within a test's timeout.
const manyWaits = 50_000

const later = clock.Instant(time.Minute)

// waitsBehind has each goroutine from 1 to n wait for a lock of its own, which the given others read.
func waitsBehind(n int64, holders func(goroutine int64) []int64) *fact.Snapshot {
	snapshot := &fact.Snapshot{Waits: make(map[int64]*fact.BlockedWaiter)}
	for goroutine := int64(1); goroutine <= n; goroutine++ {
		addWait(snapshot, goroutine, clock.Instant(goroutine), holders(goroutine)...)
	}
	return snapshot
}

func addWait(snapshot *fact.Snapshot, goroutine int64, start clock.Instant, holders ...int64) *fact.LockSnapshot {
	lock := &fact.LockSnapshot{Lock: new(probe.Lock), Waiting: 1, Oldest: start}
	lock.Lock.SetKind(probe.RWMutex)
	for _, holder := range holders {
		lock.Holders = append(lock.Holders, &fact.Holder{Actor: fact.Actor{Goroutine: holder}, Shared: true})
	}
	s := &fact.BlockedWaiter{At: lock, Transitions: 1}
	s.Goroutine, s.Lock, s.Start = goroutine, lock.Lock, start
	snapshot.Locks = append(snapshot.Locks, lock)
	snapshot.Waits[goroutine] = s
	return lock
}

func longChain() *fact.Snapshot {
	return waitsBehind(manyWaits, func(goroutine int64) []int64 { return []int64{goroutine + 1} })
}

func never(*fact.LockSnapshot) bool { return false }

func TestLongChainHasNoCycleAndFewStallsOfWhichOneShowsItsEnd(t *testing.T) {
	snapshot := longChain()
	if cycles := New(snapshot).Cycles(later); len(cycles) > 0 {
		t.Errorf("%d cycles", len(cycles))
	}
	stalls := Stalls{After: time.Second}
	due := stalls.Check(New(snapshot), nil, later, never).Due
	end, shown := snapshot.Locks[manyWaits-1], false
	for _, s := range due {
		chain := New(snapshot).Chain(s)
		shown = shown || s == end || len(chain) > 0 && chain[len(chain)-1].At == end
	}
	if !shown || len(due) > 4 {
		t.Errorf("%d stalls; the end is shown: %v", len(due), shown)
	}
}

func TestLongCyclesThroughOneAnotherAreNotAllListed(t *testing.T) {
	snapshot := waitsBehind(manyWaits, func(goroutine int64) []int64 { return []int64{goroutine + 1, 1} })
	addWait(snapshot, 2*manyWaits, 1, 2*manyWaits)
	cycles := New(snapshot).Cycles(later)
	if len(cycles) > fact.MaxChain+2 || len(cycles[0]) != manyWaits || cycles[len(cycles)-1][0].Goroutine != 2*manyWaits {
		t.Errorf("%d cycles, the first of length %d", len(cycles), len(cycles[0]))
	}
}

func TestOnlyOnePathGoesAllAlongALongChain(t *testing.T) {
	snapshot := longChain()
	paths := New(snapshot).NewPathFinder(func(int64) StackSample { return HasExited })
	if first := paths.Worst(snapshot.Waits[1]); first.End != Exited || len(first.Edges) != manyWaits {
		t.Errorf("the first has %d edges, and ends in %v", len(first.Edges), first.End)
	}
	for goroutine := int64(2); goroutine <= manyWaits; goroutine += 100 {
		if path := paths.Worst(snapshot.Waits[goroutine]); len(path.Edges) > fact.MaxChain+1 {
			t.Fatalf("that of goroutine %d has %d edges", goroutine, len(path.Edges))
		}
	}
}

func TestStallsThatAreAlikeAreBoundedAndALaterOneIsStillReported(t *testing.T) {
	const holder, locks = 5000, 1000
	snapshot := waitsBehind(locks, func(int64) []int64 { return []int64{holder} })
	stalls := Stalls{After: time.Second}
	first := stalls.Check(New(snapshot), nil, later, never)
	if len(first.Due) != maxAlike || first.Omitted != locks-maxAlike {
		t.Errorf("%d are due and %d omitted", len(first.Due), first.Omitted)
	}
	for _, s := range first.Due {
		stalls.Reported(s.Lock, later)
	}

	newest := addWait(snapshot, locks+1, later, holder)
	if r := stalls.Check(New(snapshot), nil, later, never); len(r.Due) > 0 || r.Next != later.Add(time.Second) {
		t.Errorf("before its time, %d are due and the next at %v", len(r.Due), r.Next)
	}
	if r := stalls.Check(New(snapshot), nil, later.Add(time.Second), never); len(r.Due) != 1 || r.Due[0] != newest || r.Omitted != 0 {
		t.Errorf("at its time, %d are due and %d omitted", len(r.Due), r.Omitted)
	}
}

func request(id byte) follow.Request {
	ids := oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{id}, SpanID: oteltrace.SpanID{1}}
	return follow.Request{Span: oteltrace.NewSpanContext(ids)}
}

// cycleThroughAnotherRequest has goroutine 1 wait at a gate of one permit. Goroutine 2 took that in one
// request, and in another waits for a lock of goroutine 1's.
func cycleThroughAnotherRequest(kind probe.Kind) (g *Graph, gate *fact.LockSnapshot) {
	snapshot := waitsBehind(2, func(goroutine int64) []int64 { return []int64{3 - goroutine} })
	gate = snapshot.Locks[0]
	gate.Lock.SetKind(kind)
	gate.Size = 1
	gate.Holders[0].Count = 1
	gate.Holders[0].Request = request(1)
	snapshot.Waits[1].Count = 1
	snapshot.Waits[2].Request = request(2)
	return New(snapshot), gate
}

func TestLeaderOfAFlightKeepsItWhateverRequestItIsIn(t *testing.T) {
	g, flight := cycleThroughAnotherRequest(probe.Flight)
	if cycles, chain := g.Cycles(later), g.Chain(flight); len(cycles) != 1 || len(chain) != 2 {
		t.Errorf("%d cycles, and a chain of %d", len(cycles), len(chain))
	}
}

func TestPermitOfAnEarlierRequestIsInNoCycleOrChainButItsTakerIsNamed(t *testing.T) {
	g, pool := cycleThroughAnotherRequest(probe.Pool)
	if cycles, chain := g.Cycles(later), g.Chain(pool); len(cycles) != 0 || len(chain) != 0 {
		t.Errorf("%d cycles, and a chain of %d", len(cycles), len(chain))
	}
	if edges := g.Edges(g.Waits[1]); len(edges) != 1 || edges[0].Sure || edges[0].Holder != pool.Holders[0] {
		t.Errorf("the edges are %+v", edges)
	}
}

func TestGoroutineThatFillsAGateAndWantsMoreWaitsForItselfOnlyIfItCannotHaveHandedOver(t *testing.T) {
	for kind, want := range map[probe.Kind]int{probe.Gate: 0, probe.Group: 1, probe.Pool: 1} {
		snapshot := waitsBehind(1, func(goroutine int64) []int64 { return []int64{goroutine} })
		gate, wait := snapshot.Locks[0], snapshot.Waits[1]
		gate.Lock.SetKind(kind)
		gate.Size = 1
		gate.Holders[0].Count = 1
		wait.Count = 1
		gate.Holders[0].Stack.Capture()
		wait.Stack.Capture() // further on in the same call
		if got := len(New(snapshot).Cycles(later)); got != want {
			t.Errorf("%+v: %d cycles, want %d", *kind.Traits(), got, want)
		}
	}
}
