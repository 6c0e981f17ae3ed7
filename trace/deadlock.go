package trace

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// Locks cannot all be read at one instant, so a cycle in one scan may be an
// illusion. It is real if each of its goroutines slept from that scan through
// the next, in which the cycle is there again: none of them can have released
// anything in between.
const (
	suspectAfter = 500 * time.Millisecond
	scanInterval = 200 * time.Millisecond
)

type deadlockFinder struct {
	nextScan clock.Instant
	asleep   map[*wait]int // on a cycle in the last scan, with its parks
}

// sleeper is a node of the wait-for graph.
type sleeper struct {
	wait     *wait
	parks    int
	blockers []blocker

	onPath, visited bool
}

// blocker is a goroutine that a wait cannot get past.
type blocker struct {
	goroutine int64
	mode      aqs.Mode
	queued    bool
	heldAt    *callsite.Stack
}

func (f *deadlockFinder) inspect(c *collector, stuck []*watched, now clock.Instant) {
	if len(stuck) == 0 {
		f.asleep = nil
		return
	}
	if now < f.nextScan {
		return
	}
	f.nextScan = now.Add(scanInterval)

	asleep := make(map[*wait]int)
	for _, cycle := range cycles(waitGraph(stuck, now)) {
		confirmed, news := true, false
		for _, e := range cycle {
			parks, seen := f.asleep[e.from.wait]
			confirmed = confirmed && seen && parks == e.from.parks
			news = news || !e.from.wait.deadlocked
			asleep[e.from.wait] = e.from.parks
		}
		if confirmed && news && c.mayAlert() {
			c.emit(describeCycle(cycle, now))
		}
	}
	f.asleep = asleep
}

// waitGraph has only goroutines that block somebody, since no other can be on a
// cycle. It stays small however long the queues are.
func waitGraph(stuck []*watched, now clock.Instant) map[int64]*sleeper {
	blockers := make([][2][]blocker, len(stuck))
	graph := make(map[int64]*sleeper)
	for i, l := range stuck {
		blockers[i] = l.blockers()
		for _, b := range slices.Concat(blockers[i][:]...) {
			graph[b.goroutine] = nil
		}
	}
	for i, l := range stuck {
		l.mu.Lock()
		for w := l.first; w != nil && len(graph) > 0 && now.Sub(w.start) >= suspectAfter; w = w.next {
			if _, blocks := graph[w.arrival.Goroutine]; blocks && int64(w.parks) > w.wakes.Load() {
				graph[w.arrival.Goroutine] = &sleeper{wait: w, parks: w.parks, blockers: blockers[i][w.arrival.Mode]}
			}
		}
		l.mu.Unlock()
	}
	return graph
}

// blockers returns, by the waiter's mode, those who must all act before it can
// acquire. A semaphore has none: any of its holders would do.
func (l *watched) blockers() (byMode [2][]blocker) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil {
		return byMode
	}
	holder := l.first.arrival.State().Holder
	var holders []blocker
	for _, h := range l.holds {
		if h.mode == aqs.Exclusive && h.goroutine == holder || holder == 0 && h.mode == aqs.Shared && h.paired && l.readWrite() {
			stack := h.stack
			holders = append(holders, blocker{goroutine: h.goroutine, mode: h.mode, heldAt: &stack})
		}
	}
	if holder != 0 {
		if len(holders) == 0 {
			holders = []blocker{{goroutine: holder}}
		}
		return [2][]blocker{aqs.Exclusive: holders, aqs.Shared: holders}
	}
	byMode[aqs.Exclusive] = holders
	if writer := l.firstWriter(); writer != nil && l.readWrite() {
		byMode[aqs.Shared] = []blocker{{goroutine: writer.arrival.Goroutine, queued: true}}
	}
	return byMode
}

// waitEdge says that from waits for to.
type waitEdge struct {
	from *sleeper
	to   blocker
}

// cycles returns a cycle for each back edge of a depth-first search. It starts
// from the lowest goroutine id, so that an unchanged graph gives the same ones.
func cycles(graph map[int64]*sleeper) (found [][]waitEdge) {
	var path []waitEdge
	var visit func(*sleeper)
	visit = func(s *sleeper) {
		s.visited, s.onPath = true, true
		for _, b := range s.blockers {
			next := graph[b.goroutine]
			if next == nil {
				continue
			}
			path = append(path, waitEdge{s, b})
			if next.onPath {
				start := slices.IndexFunc(path, func(e waitEdge) bool { return e.from == next })
				found = append(found, slices.Clone(path[start:]))
			} else if !next.visited {
				visit(next)
			}
			path = path[:len(path)-1]
		}
		s.onPath = false
	}
	ids := make([]int64, 0, len(graph))
	for id := range graph {
		ids = append(ids, id)
	}
	slices.Sort(ids)
	for _, id := range ids {
		if s := graph[id]; s != nil && !s.visited {
			visit(s)
		}
	}
	return found
}

func describeCycle(cycle []waitEdge, now clock.Instant) *Deadlock {
	d, wall := new(Deadlock), clock.NewWall()
	for i, e := range cycle {
		w, previous := e.from.wait, cycle[(i+len(cycle)-1)%len(cycle)]
		w.deadlocked = true
		d.Cycle = append(d.Cycle, Link{
			Waiter: w.describe(w.actor(), wall, now), Wants: describeLock(w.lock.lock), Cancellable: w.arrival.Cancellable,
			Holds: describeLock(previous.from.wait.lock.lock), HoldsMode: previous.to.mode,
			HeldAt: sites(previous.to.heldAt.Frames()), Queued: previous.to.queued,
		})
	}
	return d
}
