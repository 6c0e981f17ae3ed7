package capture

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	registryShards = 64

	// Each time that a shard has this many more locks, the collector sweeps without waiting for its tick.
	earlySweepStep = 64

	// MaxRegistered bounds the locks without waiters that are kept for the collector.
	MaxRegistered = 32768
	maxPerShard   = MaxRegistered / registryShards
)

// Scope says which locks to visit.
type Scope uint8

// The scopes.
const (
	Active Scope = iota // those at which something has happened lately
	All                 // also the quiet ones: they have waiters, but nothing moves
)

// registry is the locks that have waiters or a tally, so that the collector can find them.
//
// Whatever happens at a lock makes it active, which is when its ledger is registered. The collector
// then visits it at each tick, until it has no waiters or has gone quiet. So the work of a tick
// follows change, and not the number of waiters.
//
// Take a ledger's mutex before a shard's.
type registry struct {
	shards    [registryShards]registryShard
	fillingUp chan struct{}
}

type registryShard struct {
	mu     sync.Mutex
	active lockSet
	quiet  lockSet // as of its last visit, so one may be in both

	// earlySweepFrom is the size below which the shard asks for no early sweep: twice what the last sweep
	// left. Otherwise many locks that stay active would all be visited again for every few new ones.
	earlySweepFrom int

	size atomic.Int32 // of active
	_    runtimelink.CacheLinePad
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

func (r *registry) shardOf(lock *probe.Lock) *registryShard {
	return &r.shards[spread(uint64(runtimelink.Address(lock)), registryShards)]
}

// register makes a lock active.
func (c *Capture) register(l *ledger) {
	if l.registered || c.stopped.Load() {
		return
	}
	l.registered = true
	shard := c.registry.shardOf(l.lock)
	shard.mu.Lock()
	shard.active.add(l.lock)
	size := int(shard.size.Add(1))
	sweepEarly := size%earlySweepStep == 0 && size >= shard.earlySweepFrom
	shard.mu.Unlock()

	c.Inbox.Wake()
	if sweepEarly {
		select {
		case c.registry.fillingUp <- struct{}{}:
		default:
		}
	}
}

// remove undoes register.
func (r *registry) remove(l *ledger) {
	shard := r.shardOf(l.lock)
	shard.mu.Lock()
	defer shard.mu.Unlock()
	delete(shard.active, l.lock)
	shard.size.Add(-1)
	l.registered = false
}

func (r *registry) setQuiet(lock *probe.Lock, quiet bool) {
	shard := r.shardOf(lock)
	shard.mu.Lock()
	defer shard.mu.Unlock()
	if quiet {
		shard.quiet.add(lock)
	} else {
		delete(shard.quiet, lock)
	}
}

// overfull reports whether there is no room for l until the next sweep. One that has been quiet
// is always kept, since the collector must learn that its waiters have gone.
func (r *registry) overfull(l *ledger) bool {
	shard := r.shardOf(l.lock)
	if shard.size.Load() <= maxPerShard {
		return false
	}
	shard.mu.Lock()
	defer shard.mu.Unlock()
	return !shard.quiet.has(l.lock)
}

// hasSpareRoom reports whether lock can stay registered without bringing an early sweep near.
func (r *registry) hasSpareRoom(lock *probe.Lock) bool {
	return r.shardOf(lock).size.Load() < earlySweepStep/2
}

// FillingUp says that many locks await a sweep.
func (c *Capture) FillingUp() <-chan struct{} { return c.registry.fillingUp }

func (r *registry) locks(scope Scope) (locks []*probe.Lock) {
	for i := range r.shards {
		shard := &r.shards[i]
		shard.mu.Lock()
		locks = slices.AppendSeq(locks, maps.Keys(shard.active))
		if scope == All {
			for lock := range shard.quiet {
				if !shard.active.has(lock) {
					locks = append(locks, lock)
				}
			}
		}
		shard.mu.Unlock()
	}
	return locks
}

// Sweep takes the locks' tallies, and shows each to visit. A lock goes quiet if it has no
// tally, and its last waiter had come by quietBy.
func (c *Capture) Sweep(scope Scope, quietBy clock.Instant, visit func(*fact.Visit)) {
	var v fact.Visit
	for _, lock := range c.registry.locks(scope) {
		v = fact.Visit{Lock: lock}
		if l := c.ledgerOf(lock); l != nil {
			c.sweepLedger(l, quietBy, &v)
			l.mu.Unlock()
		} else {
			c.registry.setQuiet(lock, false)
		}
		visit(&v)
		if t := v.Tally; t != nil {
			*t = fact.Tally{Sites: t.Sites[:0]}
			idleTallies.Put(t)
		}
	}
	for i := range c.registry.shards {
		shard := &c.registry.shards[i]
		shard.mu.Lock()
		shard.earlySweepFrom = 2 * len(shard.active)
		shard.mu.Unlock()
	}
}

func (c *Capture) sweepLedger(l *ledger, quietBy clock.Instant, v *fact.Visit) {
	v.Active = l.registered

	// This comes before the charge, which makes a tally even at a gate where nothing moves.
	v.Quiet = l.first != nil && l.tally == nil && l.last.start <= quietBy
	c.chargePresentHolders(l)
	v.Tally = l.tally
	v.Waiting = l.waiting
	if l.first != nil {
		v.Began = l.stuckSince()
	} else {
		v.LastSnapshot = l.overdue.lastSnapshot
	}
	l.tally = nil
	l.overdue.lastSnapshot = nil
	c.registry.setQuiet(l.lock, v.Quiet)

	// A lock that was busy will probably be so again. Keep it registered while there is room.
	keep := v.Tally != nil && !c.stopped.Load() && c.registry.hasSpareRoom(l.lock)
	switch {
	case !l.registered:
	case v.Quiet:
		c.registry.remove(l)
	case l.first == nil && !keep:
		c.retire(l)
	}
}
