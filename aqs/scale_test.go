//go:build unix

package aqs_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// cpuTime, unlike the clock, does not count what other processes do. It also
// leaves out the kernel, whose page faults fall on whichever run is first to
// need the memory.
func cpuTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano())
}

// wantLinear runs work at a tenth of size and then at size. Linear growth is
// tenfold, or somewhat more once caches overflow; quadratic is a hundredfold.
func wantLinear(t *testing.T, size int, work func(n int)) {
	t.Helper()
	// On one processor, no time goes into spinning while another is descheduled.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	measure := func(n int) time.Duration {
		runtime.GC()
		before := cpuTime(t)
		work(n)
		return cpuTime(t) - before
	}
	const resolution = 10 * time.Millisecond // of some kernels' accounting
	small, large := measure(size/10), measure(size)
	t.Logf("%d: %v, %d: %v", size/10, small, size, large)
	if large > 50*max(small, resolution) {
		t.Errorf("ten times the work took %.0f times as long", float64(large)/float64(small))
	}
}

// cancelWaiters queues a waiter for each element of order, and cancels them
// one at a time in that order.
func cancelWaiters(t *testing.T, q queued, wait func(context.Context) error, order []int) {
	cancels, results := make([]context.CancelFunc, len(order)), make(chan error)
	for i := range cancels {
		var ctx context.Context
		ctx, cancels[i] = context.WithCancel(context.Background())
		go func() { results <- wait(ctx) }()
		yieldUntil(func() bool { return q.QueueLength() > i })
	}
	for _, i := range order {
		cancels[i]()
		if <-results == nil {
			t.Error("a cancelled waiter acquired")
		}
	}
	wantEqual(t, "QueueLength", q.QueueLength(), 0)
}

func shuffled(n int) []int { return rand.New(rand.NewPCG(1, 2)).Perm(n) }

func TestCancellingWaitersInRandomOrderTakesLinearTime(t *testing.T) {
	eachContest(t, func(t *testing.T, c contest) {
		if c.kind != aqs.KindMutex && !soak {
			t.Skip("every lock shares Mutex's queue; set LOCKSPAN_SOAK=1 to try each")
		}
		newActor(t).do(c.blocker.Lock)
		wantLinear(t, scaled(100_000), func(n int) { cancelWaiters(t, c.wanted, c.wanted.LockContext, shuffled(n)) })
	})
}

// These are the worst cases of a queue that is searched from one end.
func TestCancellingWaitersFromEitherEndTakesLinearTime(t *testing.T) {
	for end, direction := range map[string]int{"front": 1, "back": -1} {
		t.Run(end, func(t *testing.T) {
			var mu aqs.Mutex
			mu.Lock()
			wantLinear(t, scaled(40_000), func(n int) {
				order := shuffled(n)
				slices.SortFunc(order, func(a, b int) int { return (a - b) * direction })
				cancelWaiters(t, &mu, mu.LockContext, order)
			})
		})
	}
}

func TestCancellingCondWaitersInRandomOrderTakesLinearTime(t *testing.T) {
	cond := aqs.NewCond(new(aqs.Mutex))
	wait := func(ctx context.Context) error {
		cond.L.Lock()
		defer cond.L.Unlock()
		return cond.WaitContext(ctx)
	}
	wantLinear(t, scaled(40_000), func(n int) { cancelWaiters(t, cond, wait, shuffled(n)) })
}

func TestShortLivedContendedLocksTakeLinearTimeAndLeaveNothing(t *testing.T) {
	var attached aqs.Local[int]
	waits := 0
	addHooks(t, aqs.Hooks{AddWaiter: func(e aqs.Event) {
		*attached.OfLock(e)++
		waits++
	}})
	churn := func(n int) {
		waits = 0
		locks := make(chan *aqs.Mutex)
		contender := spawn(t, func() {
			for mu := range locks {
				passThrough(mu)()
			}
		})
		for range n {
			mu := new(aqs.Mutex)
			mu.Lock()
			locks <- mu
			yieldUntil(func() bool { return mu.QueueLength() > 0 })
			mu.Unlock()
		}
		close(locks)
		contender.wait()
		wantEqual(t, "waits", waits, n)
	}
	size := multitude()
	wantFlatHeap(t, size, func() { wantLinear(t, size, churn) })
}
