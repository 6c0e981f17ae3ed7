package trace

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// From crowdedAt locks on, the collector sweeps without waiting for its tick.
	crowdedAt = 4096

	// Beyond maxRegistered, a lock leaves as soon as it has no waiters, and its
	// tally is lost.
	maxRegistered = 32768
)

// registry is the set of locks that the collector must visit: those with
// waiters or a tally. Take a lock's mutex before the registry's.
type registry struct {
	mu     sync.Mutex
	locks  map[*watched]struct{}
	closed bool
	size   atomic.Int64
	crowd  chan struct{}
}

func (r *registry) init() {
	r.locks, r.crowd = make(map[*watched]struct{}), make(chan struct{}, 1)
}

func (r *registry) crowded() <-chan struct{} { return r.crowd }

func (r *registry) add(l *watched) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	r.locks[l] = struct{}{}
	if r.size.Add(1)%crowdedAt == 0 {
		select {
		case r.crowd <- struct{}{}:
		default:
		}
	}
}

func (r *registry) remove(l *watched) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.locks, l)
	r.size.Add(-1)
}

func (r *registry) overfull() bool { return r.size.Load() > maxRegistered }

func (r *registry) list() []*watched {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.AppendSeq(make([]*watched, 0, len(r.locks)), maps.Keys(r.locks))
}

func (r *registry) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.locks, r.closed = nil, true
}
