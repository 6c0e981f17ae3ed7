package core

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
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
// None of this decides who may acquire. To a test scheduler a retry is only a later arrival, so it
// sees no spinning.

const (
	// A spinner looks at the lock once in each round, which lasts about 300 ns. It spins
	// minRounds even if other goroutines are waiting for its processor: that is usually the waiter
	// that was last woken, and to let it run would only send each goroutine through the queue in
	// turn. While none is waiting, it goes on to maxRounds.
	minRounds = 24
	maxRounds = 32

	// spinWindow is about as long as minRounds.
	spinWindow = 10 * time.Microsecond

	// One spinner in sampleOneIn checks whether holds are too brief to spin for. If they are, the
	// next skippedSpins do not spin.
	sampleOneIn  = 32
	skippedSpins = 128

	// fairRounds is the limit for a fair lock, whose rounds are four times as long.
	fairRounds = 8

	// A woken waiter may be kept from a processor by spinners for overdueQueue divided by the
	// length of the queue, and for at least overdueWaiter: see wokenWaiterOverdue.
	overdueQueue  = time.Millisecond
	overdueWaiter = 25 * time.Microsecond
)

// processors caches whether GOMAXPROCS is above 1. Asking the runtime takes its scheduler's mutex.
var processors struct {
	_       runtimelink.CacheLinePad
	several atomic.Bool
	askedAt atomic.Int64 // an Instant, or 0
	_       runtimelink.CacheLinePad
}

// multicore reports whether a holder can run while the caller spins.
func multicore(now clock.Instant) bool {
	const keepFor = 10 * time.Millisecond
	asked := processors.askedAt.Load()
	if now.Sub(clock.Instant(asked)) > keepFor || asked == 0 {
		if processors.askedAt.CompareAndSwap(asked, int64(now)) {
			processors.several.Store(runtime.GOMAXPROCS(0) > 1)
		}
	}
	return processors.several.Load()
}

// pause lets about n tenths of a microsecond pass.
//
//go:noinline
func pause(n int) {
	for range 300 * n {
	}
}

// BackOff is for a reader whose compare-and-swap lost to another's. If both tried again at once,
// they would spend their time taking the word from each other.
func BackOff() {
	if !step.Exploring() {
		pause(24)
	}
}

// worthSpinning is false on one core, and once the queue has slept behind the holders for longer
// than anybody would spin. h may be nil.
func (c *Core) worthSpinning(h *report.Handle) bool {
	if step.Exploring() {
		return false
	}
	now := step.Now()
	since := stampFor(h, c.Word.Load()).since()
	return multicore(now) && (since == 0 || now.Sub(since) < spinWindow)
}

// mutexToParkOn chooses between the parker's two mutexes. A sync.Mutex spins before it sleeps, so it
// is the wrong one for a read-write lock, and for a lock whose holds are too brief to spin for.
func (w *waiter) mutexToParkOn() queue.Primitive {
	h := w.report.Handle
	if w.policy.Kind().Traits().ReadWrite {
		return queue.OnRWMutex
	}
	if h.SkipSpins.Load() > 0 && w.core.worthSpinning(h) {
		return queue.OnRWMutex
	}
	return queue.OnMutex
}

// SpinBarging waits briefly for the holders, and then makes one attempt. If that fails, another
// goroutine is awake to keep the lock busy, and the caller may as well sleep.
func SpinBarging(p Policy, a Attempt) bool {
	c := p.Base()
	h := c.Identity.Find()
	if !c.worthSpinning(h) {
		return false
	}
	if h != nil && h.SkipSpins.Load() > 0 {
		h.SkipSpins.Add(-1)
		return false
	}
	if rand.Uint32()%sampleOneIn == 0 && c.holdsAreTooBrief(p, a) {
		c.Identity.Handle().SkipSpins.Store(skippedSpins)
		return false
	}
	if a.Standing != FirstInQueue && h != nil && c.wokenWaiterOverdue(h, a.Goroutine) {
		return false
	}
	for round := range maxRounds {
		if round >= minRounds && !runtimelink.CanSpin(0) {
			break
		}
		pause(3)
		if !c.busy(p, a) {
			return p.TryAcquire(a)
		}
	}
	return false
}

// wokenWaiterOverdue reports whether the queue has stood still for so long that a spinner should
// sleep, and so give its processor to the waiter that was last woken.
//
// The goroutine that woke the waiter has the shorter limit. Go runs a woken goroutine next on its
// waker's processor, and another processor would sleep for 50 µs before stealing it. If the waiter
// has lost that place, it is behind every goroutine that can run, and all spinners must make way.
func (c *Core) wokenWaiterOverdue(h *report.Handle, spinner int64) bool {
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

// busy reports whether a would fail, without writing to the lock.
func (c *Core) busy(p Policy, a Attempt) bool {
	if a.Mode == Exclusive {
		return c.Word.Load().Has(word.Holders)
	}
	return p.Blocks(a.Mode, a.Count)
}

// holdsAreTooBrief watches a busy lock for up to a microsecond, and reports whether it came free,
// was taken and came free again. It gives up once a few looks in a row have seen no change.
func (c *Core) holdsAreTooBrief(p Policy, a Attempt) bool {
	const maxLooks, patience = 8, 4
	busy := true
	changes, lastChange := 0, 0
	for look := 0; look < maxLooks && look < lastChange+patience; look++ {
		pause(1)
		if c.busy(p, a) != busy {
			busy = !busy
			changes++
			lastChange = look
		}
	}
	return changes >= 3
}

// SpinFairly is SpinBarging for a lock that may be fair. A spinning goroutine has no place in the
// order, so on a fair lock it spins only while nobody else has one.
func SpinFairly(p Policy, a Attempt, fair bool) bool {
	if !fair {
		return SpinBarging(p, a)
	}
	c := p.Base()
	for range fairRounds {
		if c.QueueLength() > 0 || !c.worthSpinning(c.Identity.Find()) {
			break
		}
		pause(12)
		if p.TryAcquire(a) {
			return true
		}
	}
	return false
}
