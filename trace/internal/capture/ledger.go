package capture

import (
	"sync"

	"github.com/lockspan/lockspan/internal/brief"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// ledger is a lock's recent history, kept once for all of its waiters. It hangs off
// the lock while that is contended, and goes back to a pool afterwards. Only while
// there are waits does it lead back to the lock.
type ledger struct {
	probe.Attachment
	mu brief.Mutex
	entries
	history history
	entered []entry // shared holds that began after the latest stamp
}

type entries struct {
	lock       *probe.Lock // nil in the pool
	generation uint64
	born       clock.Instant
	registered bool

	account
	gateLedger
	first, last *wait // in order of arrival
	readers     int   // of those
	tally       *fact.Tally
	briefs      briefs
	siege       siege

	releasedAt clock.Instant // the latest exclusive release
	enteredBy  clock.Instant // shared holds began by then, unless they are in entered
}

type entry struct {
	goroutine int64
	reading
}

const maxEntered = 256

var (
	idleLedgers = sync.Pool{New: func() any {
		l := new(ledger)
		l.Whole = l
		return l
	}}
	idleTallies = sync.Pool{New: func() any { return new(fact.Tally) }}
)

// lockFor locks l, which may by now be another lock's. Only a lock's users spin for it. They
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
		if l.lock == lock && l.generation == c.generation {
			return l
		}
		mine, stale := l.lock == lock, l.generation < c.generation
		if mine && stale {
			lock.Ledger.CompareAndSwap(attached, nil)
		}
		if l.mu.Unlock(); mine {
			return nil
		}
	}
}

// open is ledgerOf, and makes one if need be.
func (c *Capture) open(lock *probe.Lock, now clock.Instant) *ledger {
	for {
		if l := c.ledgerOf(lock); l != nil {
			return l
		}
		l := idleLedgers.Get().(*ledger)
		l.mu.Lock()
		l.lock, l.generation, l.born, l.at = lock, c.generation, now, now
		// A stopped observer's straggler must not get in its successor's way.
		if c.stopped.Load() || lock.Ledger.CompareAndSwap(nil, &l.Attachment) {
			return l
		}
		l.close()
		l.mu.Unlock()
	}
}

// close takes l off its lock. Whoever has yet to lock it will find it another's.
func (l *ledger) close() {
	l.lock.Ledger.CompareAndSwap(&l.Attachment, nil)
	l.history.clear()
	l.entries, l.entered = entries{}, l.entered[:0]
	idleLedgers.Put(l)
}

// counts returns the tally to add to.
func (c *Capture) counts(l *ledger) *fact.Tally {
	if l.tally == nil {
		l.tally = idleTallies.Get().(*fact.Tally)
		c.register(l)
	}
	return l.tally
}

// leave unlocks l. When the collector cannot keep up, a lock without waiters leaves
// the registry at once, and its tally is lost.
func (c *Capture) leave(l *ledger, goroutine int64) {
	if l.first == nil && l.registered && c.registry.overfull(l) {
		c.Gate.Drop(goroutine, admit.QueueFull)
		l.tally = nil
		c.retire(l)
	} else if l.first == nil && !l.registered && l.siege.since == 0 {
		l.close()
	}
	l.mu.Unlock()
}

// retire is for a ledger with no waiters and no tally. If the last waiter gave up,
// it stays on the lock until the holder releases, but nothing else keeps it.
func (c *Capture) retire(l *ledger) {
	l.gateLedger = gateLedger{}
	if c.registry.remove(l); l.siege.since == 0 {
		l.close()
	}
}

func (l *ledger) link(w *wait) {
	if w.prev = l.last; l.last == nil {
		l.first = w
	} else {
		l.last.next = w
	}
	l.last = w
	l.waiting++
	l.arrivals++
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
	if l.waiting--; l.waiting == 0 {
		l.history.clear()
	}
}

// firstWriter returns the exclusive waiter of a read-write lock that is nearest to
// the front, looking only so far that a long queue of readers costs each little.
func (l *ledger) firstWriter() *wait {
	const reach = 64
	for w, i := l.first, 0; w != nil && i < reach && l.lock.Traits().ReadWrite; w, i = w.next, i+1 {
		if !w.event.Shared {
			return w
		}
	}
	return nil
}

// enter notes a shared hold that has just begun. A stale entry does no harm: it is
// older than the stamp of any later hold by its goroutine.
func (l *ledger) enter(goroutine int64) {
	if n := len(l.entered); n == maxEntered || n > 0 && l.entered[n-1].at <= l.stamp {
		l.enteredBy, l.entered = l.entered[n-1].at, l.entered[:0]
	}
	l.entered = append(l.entered, entry{goroutine, l.read()})
}

// heldSince returns the reading from which a hold is known to have lasted, given
// the stamp that applies to it.
func (l *ledger) heldSince(goroutine int64, shared bool, stamp clock.Instant) (r reading, exact bool) {
	if !shared {
		r = l.readAt(stamp)
		r.at = max(r.at, l.releasedAt)
		return r, false
	}
	for i := len(l.entered) - 1; i >= 0 && l.entered[i].at >= stamp; i-- {
		if l.entered[i].goroutine == goroutine {
			return l.entered[i].reading, true
		}
	}
	return l.readAt(max(stamp, l.enteredBy)), false
}
