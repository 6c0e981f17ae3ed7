package capture

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// ledger is a lock's recent history, kept once for all of its waiters.
//
// It is attached to the lock while that is contended, and goes back to a pool afterwards.
// So between reading the lock's pointer and taking the ledger's mutex, it may have become
// another lock's: whoever takes the mutex checks whose it is. Only through its waits does
// a ledger lead back to the program's lock, so it keeps no idle lock alive.
type ledger struct {
	probe.Attachment
	mu runtimelink.SpinMutex
	ledgerState

	// These keep their memory from one lock to the next.
	history      history
	sharedStarts []sharedStart // the shared holds that began after the latest stamp
}

// ledgerState is the part of a ledger that is zero in the pool.
type ledgerState struct {
	lock       *probe.Lock
	generation uint64        // of the Capture that opened it
	opened     clock.Instant // when that was
	registered bool          // its lock is among the registry's active ones

	account
	gateState
	first, last *wait         // the waits under way, in order of arrival
	readers     int           // of those
	sumOfStarts clock.Instant // of those; it may wrap around
	tally       *fact.Tally
	shortHolds  shortHoldSampler
	overdue     overdueHolds

	releasedAt clock.Instant // the latest exclusive release
	sharedBy   clock.Instant // the shared holds that are not in sharedStarts had begun by then
}

type sharedStart struct {
	goroutine int64
	reading
}

const maxSharedStarts = 256

var (
	idleLedgers = sync.Pool{New: func() any {
		l := new(ledger)
		l.Whole = l
		return l
	}}
	idleTallies = sync.Pool{New: func() any { return new(fact.Tally) }}
)

// lockFor takes l's mutex for a user of lock. Only the users of a true lock spin for it. They
// come with that lock held, and few at a time, whereas all of a gate's can come at once.
func (l *ledger) lockFor(lock *probe.Lock) {
	if lock.Traits().Foreign {
		l.mu.Mutex.Lock()
	} else {
		l.mu.Lock()
	}
}

// ledgerOf returns the lock's ledger, locked, or nil.
func (c *Capture) ledgerOf(lock *probe.Lock) *ledger {
	for {
		attached := lock.Ledger.Load()
		if attached == nil {
			return nil
		}
		l := attached.Whole.(*ledger)
		l.lockFor(lock)
		if l.lock != lock { // it was closed meanwhile
			l.mu.Unlock()
			continue
		}
		if l.generation == c.generation {
			return l
		}
		if l.generation < c.generation { // an observer that has stopped left it behind
			lock.Ledger.CompareAndSwap(attached, nil)
		}
		l.mu.Unlock()
		return nil
	}
}

// openLedger is ledgerOf, and makes one if need be.
func (c *Capture) openLedger(lock *probe.Lock, now clock.Instant) *ledger {
	for {
		if l := c.ledgerOf(lock); l != nil {
			return l
		}
		l := idleLedgers.Get().(*ledger)
		l.mu.Lock()
		l.lock = lock
		l.generation = c.generation
		l.opened = now
		l.at = now

		// A stopped observer's last waits get a ledger that is not attached, so as not to be in its successor's way.
		if c.stopped.Load() || lock.Ledger.CompareAndSwap(nil, &l.Attachment) {
			return l
		}
		l.close()
		l.mu.Unlock()
	}
}

// close takes l off its lock, and puts it in the pool. The caller still has to unlock it.
func (l *ledger) close() {
	l.lock.Ledger.CompareAndSwap(&l.Attachment, nil)
	l.history.clear()
	l.sharedStarts = l.sharedStarts[:0]
	l.ledgerState = ledgerState{}
	idleLedgers.Put(l)
}

// tallyOf returns the tally to add to, and sees to it that the collector will take it.
func (c *Capture) tallyOf(l *ledger) *fact.Tally {
	if l.tally == nil {
		l.tally = idleTallies.Get().(*fact.Tally)
		c.register(l)
	}
	return l.tally
}

// unlockLedger also closes l if it is no longer needed. When the collector cannot keep up,
// a lock without waiters leaves the registry at once, and its tally is lost.
func (c *Capture) unlockLedger(l *ledger, goroutine int64) {
	switch {
	case l.first != nil:
	case !l.registered:
		l.closeUnlessOverdue()
	case c.registry.overfull(l):
		c.Inbox.drop(goroutine, QueueFull)
		l.tally = nil
		c.retire(l)
	}
	l.mu.Unlock()
}

// retire is for a registered ledger with no waiters and no tally.
func (c *Capture) retire(l *ledger) {
	l.gateState = gateState{}
	c.registry.remove(l)
	l.closeUnlessOverdue()
}

// closeUnlessOverdue leaves l attached if its last waiter gave up, so that the holder's release will find it.
func (l *ledger) closeUnlessOverdue() {
	if !l.overdue.exist() {
		l.close()
	}
}

// link adds w to the end of the waits.
func (l *ledger) link(w *wait) {
	w.prev = l.last
	if l.last == nil {
		l.first = w
	} else {
		l.last.next = w
	}
	l.last = w
	l.waiting++
	l.arrivals++
	l.sumOfStarts += w.start
	if w.event.Shared {
		l.readers++
	}
}

func (l *ledger) unlink(w *wait) {
	if w.prev == nil {
		l.first = w.next
	} else {
		w.prev.next = w.next
	}
	if w.next == nil {
		l.last = w.prev
	} else {
		w.next.prev = w.prev
	}
	w.prev, w.next = nil, nil
	if w.event.Shared {
		l.readers--
	}
	l.waiting--
	l.sumOfStarts -= w.start
	if l.waiting == 0 {
		l.history.clear()
	}
}

// waitedSoFar returns the sum of the waits under way, in constant time.
func (l *ledger) waitedSoFar(now clock.Instant) time.Duration {
	sumOfEnds := now * clock.Instant(l.waiting)
	return max(0, sumOfEnds.Sub(l.sumOfStarts))
}

// firstWriter returns the exclusive waiter of a read-write lock that is nearest to
// the front, looking only so far that a long queue of readers costs each little.
func (l *ledger) firstWriter() *wait {
	const reach = 64
	if !l.lock.Traits().ReadWrite {
		return nil
	}
	w := l.first
	for range reach {
		if w == nil || !w.event.Shared {
			return w
		}
		w = w.next
	}
	return nil
}

// noteSharedStart is for a shared hold that begins now. Unlike an exclusive one, it may begin
// while waiters are asleep, and so after the stamp. An entry that outlives its hold does no
// harm: it is older than the stamp of any later hold by its goroutine.
//
// When the list is full it is emptied, and those in it are then known only to have begun by the time
// of the last. They are blamed for less than they held, never for more, and the rest goes to "others".
func (l *ledger) noteSharedStart(goroutine int64) {
	if n := len(l.sharedStarts); n > 0 {
		latest := l.sharedStarts[n-1].at
		if n == maxSharedStarts || latest <= l.stamp {
			l.sharedBy = latest
			l.sharedStarts = l.sharedStarts[:0]
		}
	}
	l.sharedStarts = append(l.sharedStarts, sharedStart{goroutine, l.read()})
}

// heldSince returns the reading from which a hold is known to have lasted, given
// the stamp that applies to it. If that is not exact, the hold began earlier.
func (l *ledger) heldSince(goroutine int64, shared bool, stamp clock.Instant) (r reading, exact bool) {
	if !shared {
		r = l.readAt(stamp)
		r.at = max(r.at, l.releasedAt)
		return r, false
	}
	for i := len(l.sharedStarts) - 1; i >= 0 && l.sharedStarts[i].at >= stamp; i-- {
		if l.sharedStarts[i].goroutine == goroutine {
			return l.sharedStarts[i].reading, true
		}
	}
	return l.readAt(max(stamp, l.sharedBy)), false
}
