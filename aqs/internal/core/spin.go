package core

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/park"
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Whether to spin or to sleep depends on how long the lock is held:
//
//	under about 300 ns  Sleep. The lock's cache line takes longer to travel than the
//	                    holder takes to come back, so one core is faster than two.
//	a few µs            Spin. A park and an unpark take as long, and leave a core idle.
//	longer              Sleep, after the first waiter has spun in vain.
//
// None of this decides who may acquire. To a test scheduler a retry is only a later
// arrival, so it sees no spinning.

const (
	// A round is three ticks. The first rounds are spun even if other goroutines are
	// waiting for this processor: that is usually the waiter that was last woken, and
	// to let it run would only send each goroutine through the queue in turn.
	busyRounds, idleRounds = 24, 32

	// spinWindow is about as long as busyRounds.
	spinWindow = 10 * time.Microsecond

	// One spinner in so many looks for holds that are too brief to spin for, and if it
	// finds them, so many after it do not spin.
	watchOneIn, skippedSpins = 32, 128

	fairRounds = 8 // of twelve ticks

	// How long a releaser of a fair lock stands aside: see FinishYielding. A hand-off between
	// distant cores takes several µs, and one that is back too soon renews the convoy.
	drainEach, drainLimit = 8 * time.Microsecond, 500 * time.Microsecond

	// A woken waiter that has no processor is left so for a share of overdueQueue, by
	// the length of the queue, and at least for overdueWaiter.
	overdueQueue, overdueWaiter = time.Millisecond, 25 * time.Microsecond
)

var processors struct {
	_       cacheline.Pad
	several atomic.Bool
	askedAt atomic.Int64
	_       cacheline.Pad
}

// multicore reports whether a holder can run while the caller spins. Asking the
// runtime takes its scheduler's mutex, so the answer is kept for a while.
func multicore(now clock.Instant) bool {
	if asked := processors.askedAt.Load(); now.Sub(clock.Instant(asked)) > 10*time.Millisecond || asked == 0 {
		if processors.askedAt.CompareAndSwap(asked, int64(now)) {
			processors.several.Store(runtime.GOMAXPROCS(0) > 1)
		}
	}
	return processors.several.Load()
}

// tick lets about a tenth of a microsecond pass.
//
//go:noinline
func tick(n int) {
	for range 300 * n {
	}
}

// BackOff is for a reader that lost the word to another. If both tried again at once,
// they would spend their time taking it from each other.
func BackOff() {
	if !step.Exploring() {
		tick(24)
	}
}

// worthSpinning is false once the queue has slept behind the holders for longer than
// anybody would spin. It accepts a nil handle.
func (c *Core) worthSpinning(h *report.Handle) bool {
	if step.Exploring() {
		return false
	}
	now, since := step.Now(), stampFor(h, c.Word.Load()).since()
	return multicore(now) && (since == 0 || now.Sub(since) < spinWindow)
}

// gate returns the one to sleep on, which must not spin where the lock would not.
func (w *waiter) gate() park.Primitive {
	if h := w.report.Handle; w.policy.Kind().ReadWrite() || h.SkipSpins.Load() > 0 && w.core.worthSpinning(h) {
		return park.RWMutex
	}
	return park.Mutex
}

// AwaitRelease waits briefly for the holders, and then makes one attempt. If that
// fails, another goroutine is awake to keep the lock busy.
func AwaitRelease(p Policy, a Attempt) bool {
	c := p.Base()
	h := c.Identity.Find()
	if !c.worthSpinning(h) {
		return false
	}
	if h != nil && h.SkipSpins.Load() > 0 {
		h.SkipSpins.Add(-1)
		return false
	}
	if rand.Uint32()%watchOneIn == 0 && c.flickers(p, a) {
		c.Identity.Handle().SkipSpins.Store(skippedSpins)
		return false
	}
	if a.Standing != Leading && h != nil && c.overdue(h, a.Goroutine) {
		return false
	}
	for round := 0; round < busyRounds || round < idleRounds && runtimelink.CanSpin(0); round++ {
		tick(3)
		if !c.busy(p, a) {
			return p.TryAcquire(a)
		}
	}
	return false
}

// overdue reports whether the queue has stood still for so long that a spinner should
// give its processor to the waiter that was last woken. At first only the waker does: the
// waiter is next on that one's processor, and another would sleep for 50 µs before
// stealing it. If it has lost that place, it is behind every goroutine that can run.
func (c *Core) overdue(h *report.Handle, spinner int64) bool {
	waiting := time.Duration(c.QueueLength())
	if waiting == 0 {
		return false
	}
	limit := overdueQueue
	if h.Waker.Load() == spinner {
		limit = max(overdueQueue/waiting, overdueWaiter)
	}
	return step.Now().Sub(stamp(h.Stamp.Load()).since()) > limit
}

func (c *Core) busy(p Policy, a Attempt) bool {
	if a.Mode == Exclusive {
		return c.Word.Load().Has(word.Holders)
	}
	return p.Blocks(a.Mode, a.Count)
}

// flickers reports whether the lock changes hands more than once in a microsecond.
func (c *Core) flickers(p Policy, a Attempt) bool {
	changes, busy := 0, true
	for i, last := 0, 0; i < 8 && i < last+4; i++ {
		tick(1)
		if c.busy(p, a) != busy {
			changes, busy, last = changes+1, !busy, i
		}
	}
	return changes >= 3
}

// SpinFairly is AwaitRelease for a lock that may be fair. A spinning goroutine has no
// place in the order, so there it spins only while nobody has one.
func SpinFairly(p Policy, a Attempt, fair bool) bool {
	if !fair {
		return AwaitRelease(p, a)
	}
	c := p.Base()
	for round := 0; round < fairRounds && c.QueueLength() == 0 && c.worthSpinning(c.Identity.Find()); round++ {
		tick(12)
		if p.TryAcquire(a) {
			return true
		}
	}
	return false
}

// FinishYielding is Finish for a lock whose queue can become a convoy: waiters
// that each take far longer to get a processor than to use the lock. Giving the waiter
// the releaser's lets the queue drain.
//
// Package sync does so for a waiter that starves. On a fair lock it takes more: a
// releaser that ran on would be back in the queue before the waiter had left it, and so
// would each after it, for ever.
func (r *Release) FinishYielding(p Policy, fair bool) {
	lock := r.core.Address()
	convoy := r.wakeFirst && r.stamp != 0 && !step.Exploring() && r.inConvoy(lock, fair)
	r.Finish(p)
	if !convoy {
		return
	}
	drained := r.at.Add(min(time.Duration(queue.Length(lock))*drainEach, drainLimit))
	runtimelink.Yield()
	for fair && queue.Length(lock) > 0 && step.Now() < drained {
		runtimelink.Yield() // an idle core took it up at once
	}
}

// inConvoy reports whether r ends a brief hold, and wakes a waiter that has to be served.
func (r *Release) inConvoy(lock uintptr, fair bool) bool {
	held := r.stamp.since()
	if !fair {
		q := queue.Open(lock)
		first := q.Waiters.First()
		starved := first != nil && held.Sub(first.Arrived) > StarvationLimit
		q.Close()
		if !starved {
			return false
		}
	}
	return r.now().Sub(held) < spinWindow
}
