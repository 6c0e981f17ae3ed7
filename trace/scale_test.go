//go:build unix

package trace_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

// cpuTime is the process's, which other programs on the machine do not add to.
func cpuTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveHeap() int64 {
	runtime.GC() // a pool takes two to empty
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// growsLinearly allows an item to cost four times as much among ten times as
// many. Quadratic growth would make that ten.
func growsLinearly(t *testing.T, largest int, work func(n int)) {
	var each []time.Duration
	for _, n := range []int{largest / 10, largest} {
		debug.FreeOSMemory() // so that both sizes pay for their page faults
		before := cpuTime(t)
		work(n)
		each = append(each, (cpuTime(t)-before)/time.Duration(n))
		t.Logf("%d: %v of CPU each", n, each[len(each)-1])
	}
	noLess(t, "four times the cost among fewer", 4*each[0], each[1])
}

// queueUp has n goroutines wait for one lock, and returns what makes them give
// up in random order.
func queueUp(t *testing.T, n int) (cancelAll func()) {
	mu := named("crowded")
	mu.Lock()
	var wg sync.WaitGroup
	cancels := make([]context.CancelFunc, n)
	for i := range cancels {
		var ctx context.Context
		ctx, cancels[i] = context.WithCancel(context.Background())
		testrun.Go(&wg, func() { _ = mu.LockContext(ctx) })
	}
	eventually(t, "all are queued", func() bool { return mu.QueueLength() == n })
	return func() {
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
			cancels[i]()
		}
		wg.Wait()
		mu.Unlock()
	}
}

func TestCrowdOfWaitersCancelledInRandomOrderTakesLinearTime(t *testing.T) {
	growsLinearly(t, scaled(100_000), func(n int) {
		r := observe(t, production)
		queueUp(t, n)()
		equal(t, "contended locks", len(r.Contended()), 0)
		_, cancellations := waitsIn(r.tallies()["crowded"])
		equal(t, "cancellations", cancellations, int64(n))
	})
}

func TestWaitUnderWayTakesLittleMemory(t *testing.T) {
	const waiters = 2000
	heapPerWaiter := func() int64 {
		before := liveHeap()
		defer queueUp(t, waiters)()
		return (liveHeap() - before) / waiters
	}
	heapPerWaiter() // the runtime keeps these goroutines for the next
	unobserved := heapPerWaiter()
	start(t, production)
	extra := heapPerWaiter() - unobserved
	t.Logf("%d bytes for each wait; the cap is %d", extra, trace.WaiterCap)
	equal(t, "over the cap", extra > trace.WaiterCap, false)
}

// The manual gives this figure.
func TestBlockedGoroutineTakesLittleMoreMemoryThanWithSync(t *testing.T) {
	testrun.SkipUnderRace(t)
	const waiters, most = 5000, 3500
	inUse := func() int64 {
		heap := liveHeap()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return heap + int64(stats.StackInuse)
	}
	start(t, production)
	var (
		std     sync.Mutex
		ours    aqs.Mutex
		started atomic.Int64
		all     sync.WaitGroup
	)
	std.Lock()
	ours.Lock()
	before := inUse()
	for range waiters {
		testrun.Go(&all, func() { started.Add(1); std.Lock(); defer std.Unlock() })
	}
	eventually(t, "all have started", func() bool { return started.Load() == waiters })
	between := inUse()
	for range waiters {
		testrun.Go(&all, func() { ours.Lock(); defer ours.Unlock() })
	}
	eventually(t, "all are queued", func() bool { return ours.QueueLength() == waiters })
	withSync, withOurs := (between-before)/waiters, (inUse()-between)/waiters
	t.Logf("%d bytes each, against %d with sync", withOurs, withSync)
	equal(t, "over the figure", withOurs-withSync > most, false)
	std.Unlock()
	ours.Unlock()
	all.Wait()
}

// contendOnce makes n locks with names of their own, each contended and dropped.
func contendOnce(n int) {
	for i := range n {
		timeOut(named("order-" + strconv.Itoa(i)))
	}
}

func TestShortLivedLocksWithAFloodOfNamesTakeLinearTimeAndLeaveLittleBehind(t *testing.T) {
	testrun.SkipUnderRace(t)
	growsLinearly(t, scaled(1_000_000), func(n int) {
		names := make(map[string]bool)
		before := liveHeap()
		o := start(t, production, trace.Sink{Handle: func(r trace.Record) {
			if totals, ok := r.(*trace.Totals); ok {
				for _, tally := range totals.Locks {
					names[tally.Name] = true
				}
			}
		}})
		contendOnce(n)
		underCap(t, liveHeap()-before)
		equal(t, "error", stopPatiently(o), nil)
		equal(t, "names", len(names), 257)
	})
}

func underCap(t *testing.T, bytes int64) {
	t.Helper()
	t.Logf("%.1f MB in use; the cap is %.1f MB", float64(bytes)/1e6, float64(trace.MemoryCap)/1e6)
	equal(t, "over the cap", bytes > trace.MemoryCap, false)
}

func TestMemoryStopsGrowingWhenNothingIsConsumed(t *testing.T) {
	testrun.SkipUnderRace(t)
	const pastEveryBound, more = 35_000, 10_000
	stuck, starved := make(chan struct{}), make(chan struct{})
	defer close(stuck)
	before := liveHeap()
	o := start(t, trace.Config{}, trace.Sink{
		Handle: func(trace.Record) { <-stuck },
		Wants: func(trace.Record) bool { // holds up the collector, as a lack of processor time would
			if closed(starved) {
				<-stuck
			}
			return true
		},
	})
	for range trace.QueueSize {
		contendOnce(1)
		keepPace(o.Inbox)
	}
	close(starved)

	contendOnce(pastEveryBound)
	full := liveHeap() - before
	contendOnce(more)
	after := liveHeap() - before
	underCap(t, after)
	if each := (after - full) / more; each > 100 {
		t.Errorf("each further lock added %d bytes", each)
	}
}

func TestNestingsOfShortLivedLocksAreForgotten(t *testing.T) {
	testrun.SkipUnderRace(t)
	setDetail(t, aqs.DetailAll)
	before := liveHeap()
	o := start(t, production)
	generations := func(n int) int64 {
		for range n * trace.NestingsPerGeneration {
			nest(new(aqs.Mutex), new(aqs.Mutex))
			keepPace(o.Backlog)
		}
		eventually(t, "the graph has them all", func() bool { return o.Inbox() == 0 })
		return liveHeap() - before
	}
	full, after := generations(2), generations(2)
	underCap(t, after)
	if after > full*5/4 {
		t.Errorf("the heap grew from %d to %d bytes", full, after)
	}
}

func TestIdleLocksKeepLittleOnceTheyHaveBeenContended(t *testing.T) {
	onlyInSoak(t)
	atBothDetails(t, func(t *testing.T) {
		const most = 300
		locks := make([]aqs.Mutex, 200_000) // enough for fixed costs not to count
		o := start(t, production)
		before := liveHeap()
		for i := range locks {
			timeOut(&locks[i])
		}
		eventually(t, "the collector has let go of them", func() bool { return (liveHeap()-before)/int64(len(locks)) <= most })
		t.Logf("%d bytes each", (liveHeap()-before)/int64(len(locks)))
		equal(t, "error", stopPatiently(o), nil)
		runtime.KeepAlive(locks)
	})
}

func TestObservingABriefWaitAllocatesNothing(t *testing.T) {
	testrun.SkipUnderRace(t)
	allocations := func() float64 {
		var turns [2]aqs.Mutex
		var done atomic.Bool
		turns[0].Lock()
		turns[1].Lock()
		var partner sync.WaitGroup
		testrun.Go(&partner, func() {
			for turns[1].Lock(); !done.Load(); turns[1].Lock() {
				turns[0].Unlock()
			}
		})
		defer partner.Wait()
		defer turns[1].Unlock()
		defer done.Store(true)
		return testing.AllocsPerRun(2000, func() {
			turns[1].Unlock()
			turns[0].Lock()
		})
	}
	unobserved := allocations()

	// Allocations are counted for the whole process, so the collector is held up, and
	// no wait is long however busy the machine.
	starved := make(chan struct{})
	defer close(starved)
	start(t, trace.Config{MinWait: time.Hour}, trace.Sink{Handle: func(trace.Record) {}, Wants: func(trace.Record) bool { <-starved; return false }})
	equal(t, "allocations", allocations(), unobserved)
	equal(t, "the waits queued", unobserved > 0, true)
}
