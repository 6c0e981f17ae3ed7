package hang

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Trail leads from a wait to the goroutine on which it depends in the end.
type Trail struct {
	Edges []Edge // the wait, that of its blocker, and so on; of a cycle, only that
	End   End
	Seen  Sighting // the last blocker, if the End is neither Unnamed nor Cycle
}

// End is what a trail leads to. The later ones leave less hope.
type End uint8

// The ends.
const (
	Active  End = iota // a holder that is running, sleeping or doing I/O
	Unnamed            // holders who are not known
	Blocked            // a holder that waits for another goroutine, on a channel or the like
	Left               // a holder whose function has returned without releasing
	Exited
	Cycle
)

// Abandoned reports whether no holder is going to release. Another goroutine still could.
func (t Trail) Abandoned() bool { return t.End >= Left }

// Last returns the wait for the last blocker.
func (t Trail) Last() Edge { return t.Edges[len(t.Edges)-1] }

// Goroutines returns the waiters, and the last blocker if that is known.
func (t Trail) Goroutines() (ids []int64) {
	for _, e := range t.Edges {
		ids = append(ids, e.Goroutine)
	}
	if last := t.Last(); last.Holder != nil && t.End != Cycle {
		ids = append(ids, last.Holder.Goroutine)
	}
	return ids
}

// ThroughPermits reports whether any of the waits would end if just one of several holders
// released, or if a worker gave back what it was handed.
func (t Trail) ThroughPermits() bool {
	return slices.ContainsFunc(t.Edges, func(e Edge) bool { return !e.Lock.Traits().AllMustRelease })
}

// Tracker follows the waits of one survey, which must have them all.
type Tracker struct {
	Survey *fact.Survey
	Look   func(goroutine int64) Sighting

	seen    map[int64]Sighting
	permits map[*fact.Scene][]*fact.Holder // the holders that are worth following
	deep    map[int64]bool                 // the waits that a trail has passed beyond its MaxChain'th
}

// Follow returns the trail from s that leaves least hope. Of the trails that run far along
// one chain, only the first goes to its end, and the others count as Active. Otherwise a chain
// of n waits would have n trails of about that length.
func (k *Tracker) Follow(s *fact.Sleeper) Trail {
	if k.seen == nil {
		k.seen = make(map[int64]Sighting)
		k.permits = make(map[*fact.Scene][]*fact.Holder)
		k.deep = make(map[int64]bool)
	}
	w := walk{Tracker: k, onPath: make(map[int64]int)}
	w.follow(s)
	return w.worst
}

// walk is one depth-first search.
type walk struct {
	*Tracker
	path   []Edge
	onPath map[int64]int // where in it each goroutine waits, or -1 once that has been left
	worst  Trail
}

func (w *walk) follow(s *fact.Sleeper) {
	depth := len(w.path)
	if depth > MaxChain {
		if w.deep[s.Goroutine] {
			w.offer(w.path, Active, Sighting{})
			return
		}
		w.deep[s.Goroutine] = true
	}
	w.onPath[s.Goroutine] = depth
	ended := false
	for _, e := range w.inTheWayOf(s) {
		if w.worst.End == Cycle {
			return
		}
		w.path = append(w.path[:depth], e)
		next := w.Survey.Blockers[e.blocker()]
		switch start, visited := w.onPath[e.blocker()]; {
		case visited && start >= 0:
			w.offer(w.path[start:], Cycle, Sighting{})
		case next == nil && e.Holder != nil:
			end, seen := w.endAt(e.Holder)
			w.offer(w.path, end, seen)
		case next != nil && !visited:
			w.follow(next)
		default:
			continue
		}
		ended = true
	}
	if !ended {
		w.offer(append(w.path[:depth], Edge{Sleeper: s}), Unnamed, Sighting{})
	}
	w.onPath[s.Goroutine] = -1
	w.path = w.path[:depth]
}

func (w *walk) offer(edges []Edge, end End, seen Sighting) {
	if w.worst.Edges == nil || end > w.worst.End {
		w.worst = Trail{slices.Clone(edges), end, seen}
	}
}

// inTheWayOf is lockEdges, but with the holders of permits too.
func (k *Tracker) inTheWayOf(s *fact.Sleeper) (all []Edge) {
	if !s.Lock.Traits().Permits {
		return lockEdges(s)
	}
	if _, ok := k.permits[s.Scene]; !ok {
		k.permits[s.Scene] = k.worthFollowing(s.Scene.Holders)
	}
	for _, h := range k.permits[s.Scene] {
		all = append(all, Edge{s, h})
	}
	return all
}

// worthFollowing returns, of the holders that have not handed their permits over, one that
// waits for each lock, and the one of the rest that leaves least hope.
func (k *Tracker) worthFollowing(holders []*fact.Holder) (worth []*fact.Holder) {
	var worst *fact.Holder
	var worstEnd End
	followed := make(map[*fact.Scene]bool)
	for _, h := range holders {
		switch next := k.Survey.Blockers[h.Goroutine]; {
		case h.Handed:
		case next == nil:
			if end, _ := k.endAt(h); worst == nil || end > worstEnd {
				worst, worstEnd = h, end
			}
		case !followed[next.Scene]:
			followed[next.Scene] = true
			worth = append(worth, h)
		}
	}
	if worst != nil {
		worth = append(worth, worst)
	}
	return worth
}

// endAt says what has become of a holder that waits for no lock.
func (k *Tracker) endAt(holder *fact.Holder) (End, Sighting) {
	seen, ok := k.seen[holder.Goroutine]
	if !ok {
		seen = k.Look(holder.Goroutine)
		k.seen[holder.Goroutine] = seen
	}
	switch acquire := holder.Frames(); {
	case seen.Exited:
		return Exited, seen
	case len(acquire) > 0 && seen.Left(acquire):
		return Left, seen
	case seen.Blocked():
		return Blocked, seen
	}
	return Active, seen
}

// Blocked reports whether the goroutine was waiting for another. A select may have a timer too.
func (s Sighting) Blocked() bool {
	return slices.ContainsFunc([]string{"chan ", "select", "sync.", "synctest.", "coroutine", parkedStatus}, func(prefix string) bool {
		return strings.HasPrefix(s.Status, prefix)
	})
}

// StandsIn reports whether the trail is the same in a later survey. None of its goroutines
// has then stirred in between, nor has any of its holders released.
func (t Trail) StandsIn(later *fact.Survey) bool {
	return !slices.ContainsFunc(t.Edges, func(e Edge) bool {
		s := later.Blockers[e.Goroutine]
		return s == nil || s.Start != e.Start || s.Turns != e.Turns || s.Turns%2 == 0 ||
			e.Holder != nil && !slices.ContainsFunc(s.Scene.Holders, func(h *fact.Holder) bool {
				return h.Goroutine == e.Holder.Goroutine && h.Acquired == e.Holder.Acquired
			})
	})
}
