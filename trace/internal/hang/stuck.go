package hang

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Edge says that a wait cannot get past a goroutine, which is the next edge's waiter.
type Edge struct {
	*fact.Sleeper
	Holder *fact.Holder // nil if that goroutine is a writer, queued ahead of this reader
}

func (e Edge) blocker() int64 {
	if e.Holder == nil {
		return e.Scene.Writer
	}
	return e.Holder.Goroutine
}

// stuck is the goroutines that sleep behind each other, so that none can go on.
type stuck struct {
	sleepers map[int64]*fact.Sleeper
	gates    map[*fact.Scene]keepers
}

// keepers is the holders of a gate who are stuck with their permits.
type keepers struct {
	holders []*fact.Holder // in order of goroutine
	permits int64
}

// findStuck supposes that all are stuck who have slept since the given time, and then lets go of
// those who depend on nobody that is. A lock is looked at again only when one of its holders is
// let go, so a chain unwinds in a single pass.
func findStuck(survey *fact.Survey, by clock.Instant) stuck {
	k := stuck{make(map[int64]*fact.Sleeper, len(survey.Blockers)), make(map[*fact.Scene]keepers)}
	type queue struct {
		scene    *fact.Scene
		sleepers []*fact.Sleeper
		pending  bool
	}
	var pending []*queue
	queues := make(map[*fact.Scene]*queue, len(survey.Blockers))
	behind := make(map[int64][]*queue, len(survey.Blockers)) // by goroutine, those that it holds up
	for goroutine, s := range survey.Blockers {
		if s.Turns%2 == 0 || s.Start > by {
			continue
		}
		k.sleepers[goroutine] = s
		q := queues[s.Scene]
		if q == nil {
			q = &queue{scene: s.Scene, pending: true}
			queues[s.Scene] = q
			pending = append(pending, q)
			for _, h := range s.Scene.Holders {
				behind[h.Goroutine] = append(behind[h.Goroutine], q)
			}
			if writer := s.Scene.Writer; writer != 0 {
				behind[writer] = append(behind[writer], q)
			}
		}
		q.sleepers = append(q.sleepers, s)
	}
	for ; len(pending) > 0; pending = pending[1:] {
		q := pending[0]
		q.pending = false
		if q.scene.Size > 0 {
			k.gates[q.scene] = k.keepersOf(q.scene)
		}
		q.sleepers = slices.DeleteFunc(q.sleepers, func(s *fact.Sleeper) bool {
			if slices.ContainsFunc(k.edges(s), func(e Edge) bool { return k.sleepers[e.blocker()] != nil }) {
				return false
			}
			delete(k.sleepers, s.Goroutine)
			for _, next := range behind[s.Goroutine] {
				if !next.pending {
					next.pending = true
					pending = append(pending, next)
				}
			}
			return true
		})
	}
	return k
}

func (k stuck) keepersOf(gate *fact.Scene) (found keepers) {
	alone := gate.HasOneHolder()
	for _, h := range gate.Holders {
		if own := k.sleepers[h.Goroutine]; own != nil && keeps(own, h, gate.Lock.Kind(), alone) {
			found.holders = append(found.holders, h)
			found.permits += h.Count
		}
	}
	slices.SortStableFunc(found.holders, func(a, b *fact.Holder) int { return cmp.Compare(a.Goroutine, b.Goroutine) })
	return found
}

// keeps reports whether the permit h seems to stay with its goroutine during that one's own wait. Permits
// are often handed to workers, who give them back, and that shows only once they use them. So
// the wait must lie further on in the very call that took the permit. For a connection the same
// request will do, since a helper may have stored it or the call may lie too deep to be seen,
// unless that goroutine alone fills the pool and waits for it, as one that hands them out does.
func keeps(own *fact.Sleeper, h *fact.Holder, kind probe.Kind, alone bool) bool {
	if kind.Traits().AllMustRelease { // a leader cannot hand over
		return true
	}
	took, waits := h.Frames(), own.Frames()
	if h.Handed || len(took) == 0 {
		return false
	}
	if i := indexOfCall(waits, took); i >= 0 {
		return waits[i].Line > took[0].Line
	}
	return kind.Traits().HandoverShows && !alone && h.Request.Same(own.Request)
}

// edges returns those who must all act before s can acquire.
func (k stuck) edges(s *fact.Sleeper) []Edge {
	if s.Scene.Size > 0 {
		return k.gates[s.Scene].edge(s)
	}
	return lockEdges(s)
}

// edge returns one if too many permits are kept for s to have its own. It leads to the
// holder that follows s, so that a cycle goes round them all.
func (k keepers) edge(s *fact.Sleeper) []Edge {
	if len(k.holders) == 0 || k.permits+s.Count <= s.Scene.Size {
		return nil
	}
	i, _ := slices.BinarySearchFunc(k.holders, s.Goroutine+1, func(h *fact.Holder, goroutine int64) int {
		return cmp.Compare(h.Goroutine, goroutine)
	})
	next := k.holders[i%len(k.holders)]

	// One that has filled a gate by itself is most likely waiting for its workers to finish.
	if next.Goroutine == s.Goroutine && s.Lock.Traits().Weighted {
		return nil
	}
	return []Edge{{s, next}}
}

// lockEdges has none for a semaphore: any of its holders would do, and it does not know
// how many permits each has.
func lockEdges(s *fact.Sleeper) (edges []Edge) {
	readWrite, written := s.Lock.Traits().ReadWrite, false
	for _, h := range s.Scene.Holders {
		written = written || !h.Shared
		if !h.Shared || readWrite && !s.Shared {
			edges = append(edges, Edge{s, h})
		}
	}
	if s.Shared && !written && s.Scene.Writer != 0 {
		edges = append(edges, Edge{Sleeper: s})
	}
	return edges
}
