package hang

import (
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// A connection or a permit is often given back by another goroutine than the one that took it,
// and nothing shows the handing over. So that its taker is stuck, or has returned, proves neither
// a deadlock nor a leak until a census of the goroutines has found nobody else who could have it.

// MayBeHanded reports whether the holds of a lock are of that sort. Those of an errgroup are
// running functions, and end only with them.
func MayBeHanded(l *probe.Lock) bool {
	return l.Traits().HandedOver && (l.Gate == nil || l.Gate.Type != "errgroup.Group")
}

// Gates returns the scenes of c whose holds may have been handed over.
func (c Ring) Gates() (gates []*fact.Scene) {
	seen := make(map[*fact.Scene]bool)
	for _, e := range c {
		if MayBeHanded(e.Lock) && !seen[e.Scene] {
			seen[e.Scene] = true
			gates = append(gates, e.Scene)
		}
	}
	return gates
}

// StandsIn reports whether c is the same in a later survey, and none of its gates has had a release.
func (c Ring) StandsIn(later *fact.Survey) bool {
	return Trail{Edges: c}.StandsIn(later) && !slices.ContainsFunc(c, func(e Edge) bool {
		return MayBeHanded(e.Lock) && later.Blockers[e.Goroutine].Scene.Since != e.Scene.Since
	})
}

// Only a dump of all stacks says who started whom. It stops the world, so it is for small processes.
const maxCensusGoroutines = 512

// Censuses rations them.
type Censuses struct{ duty clock.DutyCycle }

// NewCensuses returns a Censuses that allows the first.
func NewCensuses() Censuses {
	return Censuses{clock.DutyCycle{OneIn: 20, Burst: 100 * time.Millisecond}}
}

// Take returns nil if it is too soon, or there are too many goroutines.
func (c *Censuses) Take() Census {
	if !c.duty.Allows(clock.Now()) || runtime.NumGoroutine() > maxCensusGoroutines {
		return nil
	}
	defer c.duty.Spend(clock.Now())
	dump, complete := dumpStacks()
	if !complete {
		return nil
	}
	return parseGoroutines(dump, true)
}

// Census has every goroutine at one instant, by id.
type Census map[int64]Sighting

const mainGoroutine = 1

// HasChildOf reports whether one of the takers has started a goroutine that could give back its
// permit. Those that a library starts to watch a connection or a request could not.
func (c Census) HasChildOf(takers []*fact.Holder) bool {
	ids := make(map[int64]bool)
	for _, h := range takers {
		ids[h.Goroutine] = true
	}
	for id, s := range c {
		if ids[id] || !s.runs(callsite.Frame.InMainModule) && (s.Blocked() || !s.runs(inDependency)) {
			continue
		}
		if slices.ContainsFunc(c.ancestors(s), func(ancestor int64) bool { return ids[ancestor] }) {
			return true
		}
	}
	return false
}

// HasWorkerFor reports whether a goroutine is at work in the program's code, and so could have been
// sent a permit. Work flows away from main, so the takers' own ancestors do not count.
func (c Census) HasWorkerFor(takers []*fact.Holder) bool {
	senders := map[int64]bool{mainGoroutine: true}
	for _, h := range takers {
		senders[h.Goroutine] = true
		for _, ancestor := range c.ancestors(c[h.Goroutine]) {
			senders[ancestor] = true
		}
	}
	for id, s := range c {
		if !senders[id] && !s.Blocked() && s.runs(callsite.Frame.InMainModule) {
			return true
		}
	}
	return false
}

// Without returns the census less those who wait for the given locks, and so will give back nothing.
// They stay in it as ancestors.
func (c Census) Without(waits *fact.Survey, stuckAt func(*probe.Lock) bool) Census {
	rest := make(Census, len(c))
	for id, s := range c {
		if w := waits.Blockers[id]; w != nil && stuckAt(w.Lock) {
			s = Sighting{parent: s.parent}
		}
		rest[id] = s
	}
	return rest
}

// ancestors goes back as far as the first that has exited.
func (c Census) ancestors(s Sighting) (ids []int64) {
	for ; s.parent != 0; s = c[s.parent] {
		ids = append(ids, s.parent)
	}
	return ids
}

// runs reports whether the goroutine is in such code, or was started by it. The observer's own never are.
func (s Sighting) runs(code func(callsite.Frame) bool) bool {
	if s.startedBy.Own() {
		return false
	}
	return s.startedBy.Function != "" && code(s.startedBy) || slices.ContainsFunc(s.Stack, code)
}

// inDependency goes by the dot that a module's path has, and one of the standard library's has not.
func inDependency(f callsite.Frame) bool {
	path, _ := callsite.Owner(f.Function)
	host, _, _ := strings.Cut(path, "/")
	return strings.Contains(host, ".")
}
