package trace

import (
	"slices"
	"sync"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
)

// heldTable lists what each goroutine holds, at aqs.DetailAll. Take a lock's
// mutex before a bucket's.
type heldTable [512]heldBucket

type heldBucket struct {
	mu    sync.Mutex
	holds []*hold
	_     [32]byte // a cache line each
}

const (
	maxHeldPerBucket = 64  // a hold that is never released is eventually forgotten
	maxOuters        = 256 // nestings that a lock remembers having sent
)

// outerKey is a nesting as its inner lock sees it.
type outerKey struct {
	lock         uint64
	outer, inner aqs.Mode
}

func (t *heldTable) bucket(goroutine int64) *heldBucket { return &t[uint64(goroutine)%uint64(len(t))] }

func (t *heldTable) remove(h *hold) {
	b := t.bucket(h.goroutine)
	b.mu.Lock()
	if i := slices.Index(b.holds, h); i >= 0 {
		b.holds = without(b.holds, i)
	}
	b.mu.Unlock()
}

// ordered reports whether holds in mode take part in lock order. Permits do not.
func (l *watched) ordered(mode aqs.Mode) bool { return mode == aqs.Exclusive || l.readWrite() }

// noteHeld records h and the nestings that it makes. A Try method makes none:
// it is the usual way to take locks out of order safely.
func (o *Observer) noteHeld(h *hold, e *aqs.Event) {
	b := o.held.bucket(h.goroutine)
	b.mu.Lock()
	defer b.mu.Unlock()
	if !e.Try {
		o.sendNestings(b, h.lock, e, &h.stack)
	}
	if len(b.holds) == maxHeldPerBucket {
		b.holds = without(b.holds, 0)
	}
	b.holds = append(b.holds, h)
}

// noteNestings is for a goroutine that has yet to acquire l.
func (o *Observer) noteNestings(l *watched, e *aqs.Event, stack *callsite.Stack) {
	if !l.ordered(e.Mode) {
		return
	}
	b := o.held.bucket(e.Goroutine)
	b.mu.Lock()
	defer b.mu.Unlock()
	o.sendNestings(b, l, e, stack)
}

func (o *Observer) sendNestings(b *heldBucket, inner *watched, e *aqs.Event, stack *callsite.Stack) {
	for _, outer := range b.holds {
		if outer.goroutine != e.Goroutine || outer.lock == inner {
			continue
		}
		// The graph forgets old generations, so a nesting still in use is sent to each.
		key, generation := outerKey{outer.lock.lock.ID(), outer.mode, e.Mode}, o.orderGeneration.Load()
		if sentIn, sent := inner.outers[key]; sent && sentIn == generation || o.stopped.Load() {
			continue
		}
		if slices.ContainsFunc(b.holds, func(h *hold) bool { return h.goroutine == e.Goroutine && h.lock == inner }) {
			return // a second hold, such as a writer's own read, sets no order
		}
		if len(o.inbox) >= queueSize/2 { // the rest is for waits and holds
			o.CountLoss(lossQueueFull, 1, nil)
			return
		}
		n := &nesting{
			outer: outer.lock.lock, inner: inner.lock, outerMode: outer.mode, innerMode: e.Mode, outerAt: outer.stack,
			who: actor{goroutine: e.Goroutine, request: requestOf(e.Context, e.Goroutine), stack: *stack},
		}
		if !o.submit(n) {
			return
		}
		if inner.outers == nil || len(inner.outers) == maxOuters {
			inner.outers = make(map[outerKey]uint64)
		}
		inner.outers[key] = generation
	}
}

// nesting is a lock that was taken, or asked for, while another was held.
type nesting struct {
	outer, inner         *aqs.Handle
	outerMode, innerMode aqs.Mode
	outerAt              callsite.Stack
	who                  actor
}

func (n *nesting) describe() Nesting {
	return Nesting{Actor: n.who.describe(), Outer: describeLock(n.outer), Inner: describeLock(n.inner), OuterAt: sites(n.outerAt.Frames())}
}
