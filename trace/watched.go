package trace

import (
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
)

// watched is what the observer knows about one lock. It hangs off the lock and
// is collected with it. Only while there are waits does it lead back to the lock.
type watched struct {
	lock       *aqs.Handle
	generation uint64

	mu          sync.Mutex
	first, last *wait // in order of arrival
	ledger      ledger
	holds       []*hold // those whose acquire was seen, oldest first
	spare       *hold
	outers      map[outerKey]uint64 // nestings sent to the order graph, and in which of its generations
	tally       *tally
	registered  bool

	stall stallBackoff // the collector's alone
}

var watchedLocks aqs.Local[atomic.Pointer[watched]]

func (o *Observer) watch(e *aqs.Event) *watched {
	slot := watchedLocks.OfLock(*e)
	for {
		l := slot.Load()
		if l != nil && l.generation == o.generation {
			return l
		}
		fresh := &watched{lock: e.Lock, generation: o.generation}
		// A stopped observer's straggler must not replace its successor's state.
		if l != nil && l.generation > o.generation || slot.CompareAndSwap(l, fresh) {
			return fresh
		}
	}
}

func (l *watched) link(w *wait) {
	w.prev = l.last
	if l.last == nil {
		l.first = w
	} else {
		l.last.next = w
	}
	l.last = w
}

func (l *watched) unlink(w *wait) {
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
}

// firstWriter returns the exclusive waiter nearest to the front, looking only
// so far that a long queue of readers costs each of them little.
func (l *watched) firstWriter() *wait {
	const reach = 64
	for w, i := l.first, 0; w != nil && i < reach; w, i = w.next, i+1 {
		if w.arrival.Mode == aqs.Exclusive {
			return w
		}
	}
	return nil
}

func (l *watched) readWrite() bool {
	kind := l.lock.Kind()
	return kind == aqs.KindRWMutex || kind == aqs.KindReentrantRWLock
}

// register makes sure that the collector will visit l.
func (l *watched) register(o *Observer) {
	if !l.registered {
		l.registered = true
		o.registry.add(l)
		o.wakeCollector()
	}
}

// counts returns the tally to add to.
func (l *watched) counts(o *Observer) *tally {
	if l.tally == nil {
		l.tally = new(tally)
		l.register(o)
	}
	return l.tally
}

// shed keeps the registry bounded when the collector cannot keep up.
func (l *watched) shed(o *Observer) {
	if l.first == nil && l.registered && o.registry.overfull() {
		o.CountLoss(lossQueueFull, 1, nil)
		l.tally, l.registered = nil, false
		o.registry.remove(l)
	}
}

// collect takes the tally, and leaves the registry if nobody waits.
func (l *watched) collect(r *registry) (t *tally, waiting int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t, l.tally = l.tally, nil
	if l.first == nil && l.registered {
		l.registered, l.stall = false, stallBackoff{}
		r.remove(l)
	}
	return t, l.ledger.waiting
}
