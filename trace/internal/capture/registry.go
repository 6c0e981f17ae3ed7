package capture

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	registryParts = 64

	// From crowdedAt locks in a part on, the collector sweeps without waiting for its tick.
	crowdedAt = 64

	// MaxRegistered bounds the locks without waiters that are kept for the collector.
	MaxRegistered = 32768
	maxPerPart    = MaxRegistered / registryParts
)

// Scope says which locks to visit.
type Scope uint8

// The scopes.
const (
	Lively Scope = iota // those at which something has happened lately
	All                 // also those that rest: they have waiters, but nothing moves
)

// registry is the locks that have waiters or a tally. Whatever happens at a lock makes it lively,
// which is when its ledger is registered. The collector then visits it at each tick, until it has
// no waiters or has come to rest. So the work of a tick follows change, and not the number of waiters.
//
// Take a ledger's mutex before a part's.
type registry struct {
	parts   [registryParts]registryPart
	crowded chan struct{}
}

type registryPart struct {
	mu      sync.Mutex
	lively  lockSet
	resting lockSet // as of its last visit, so one may be in both

	// sweepAt is twice what the last sweep left, so that newcomers pay for each early one.
	sweepAt int

	size atomic.Int32 // of lively
	_    cacheline.Pad
}

type lockSet map[*probe.Lock]struct{}

func (s *lockSet) add(lock *probe.Lock) {
	if *s == nil {
		*s = make(lockSet)
	}
	(*s)[lock] = struct{}{}
}

func (s lockSet) has(lock *probe.Lock) bool {
	_, ok := s[lock]
	return ok
}

func (r *registry) partOf(lock *probe.Lock) *registryPart {
	return &r.parts[uint64(runtimelink.Address(lock))*0x9E3779B97F4A7C15>>32%registryParts]
}

// register makes a lock lively.
func (c *Capture) register(l *ledger) {
	if l.registered || c.stopped.Load() {
		return
	}
	l.registered = true
	part := c.registry.partOf(l.lock)
	part.mu.Lock()
	part.lively.add(l.lock)
	size := int(part.size.Add(1))
	crowded := size%crowdedAt == 0 && size >= part.sweepAt
	part.mu.Unlock()
	c.Nudge()
	if crowded {
		select {
		case c.registry.crowded <- struct{}{}:
		default:
		}
	}
}

// remove undoes register.
func (r *registry) remove(l *ledger) {
	part := r.partOf(l.lock)
	part.mu.Lock()
	defer part.mu.Unlock()
	delete(part.lively, l.lock)
	l.registered = false
	part.size.Add(-1)
}

func (r *registry) setResting(lock *probe.Lock, rests bool) {
	part := r.partOf(lock)
	part.mu.Lock()
	defer part.mu.Unlock()
	if rests {
		part.resting.add(lock)
	} else {
		delete(part.resting, lock)
	}
}

// overfull reports whether there is no room for l until the next sweep. One that has rested
// is always kept, since the collector must learn that its waiters have gone.
func (r *registry) overfull(l *ledger) bool {
	part := r.partOf(l.lock)
	if part.size.Load() <= maxPerPart {
		return false
	}
	part.mu.Lock()
	defer part.mu.Unlock()
	return !part.resting.has(l.lock)
}

// Crowded says that many locks await a sweep.
func (c *Capture) Crowded() <-chan struct{} { return c.registry.crowded }

func (r *registry) locks(scope Scope) (locks []*probe.Lock) {
	for i := range r.parts {
		part := &r.parts[i]
		part.mu.Lock()
		locks = slices.AppendSeq(locks, maps.Keys(part.lively))
		if scope == All {
			for lock := range part.resting {
				if !part.lively.has(lock) {
					locks = append(locks, lock)
				}
			}
		}
		part.mu.Unlock()
	}
	return locks
}

// Sweep takes the locks' tallies. A lock comes to rest if it has none, and its last waiter had come by restBy.
func (c *Capture) Sweep(scope Scope, restBy clock.Instant, visit func(*fact.Visit)) {
	var v fact.Visit
	for _, lock := range c.registry.locks(scope) {
		v = fact.Visit{Lock: lock}
		if l := c.ledgerOf(lock); l != nil {
			c.sweepLedger(l, restBy, &v)
			l.mu.Unlock()
		} else {
			c.registry.setResting(lock, false)
		}
		visit(&v)
		if t := v.Tally; t != nil {
			*t = fact.Tally{Sites: t.Sites[:0]}
			idleTallies.Put(t)
		}
	}
	for i := range c.registry.parts {
		part := &c.registry.parts[i]
		part.mu.Lock()
		part.sweepAt = 2 * len(part.lively)
		part.mu.Unlock()
	}
}

func (c *Capture) sweepLedger(l *ledger, restBy clock.Instant, v *fact.Visit) {
	v.Lively = l.registered
	v.Rests = l.first != nil && l.tally == nil && l.last.start <= restBy
	c.charge(l)
	v.Tally, v.Waiting = l.tally, l.waiting
	if l.first != nil {
		v.Began = l.began()
	} else {
		v.Parting = l.siege.parting
	}
	l.tally, l.siege.parting = nil, nil
	c.registry.setResting(l.lock, v.Rests)

	// A lock that was busy will probably be so again. Keep it registered while there is room.
	keep := v.Tally != nil && !c.stopped.Load() && c.registry.partOf(l.lock).size.Load() < crowdedAt/2
	switch {
	case !l.registered:
	case v.Rests:
		c.registry.remove(l)
	case l.first == nil && !keep:
		c.retire(l)
	}
}
