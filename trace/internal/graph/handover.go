package graph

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
// and nothing shows the handing over. So a taker that is stuck proves no deadlock, and one that
// has returned proves no leak, until a dump of all goroutines has shown nobody else who could have it.

// Goroutines has every goroutine at one instant, by id.
type Goroutines map[int64]StackSample

// Only a dump says who started whom. It stops the world, so it is for small processes.
const maxHandoverGoroutines = 512

// Dumper rations such dumps.
type Dumper struct{ duty clock.DutyCycle }

// NewDumper returns one that allows the first.
func NewDumper() Dumper { return Dumper{clock.DutyCycle{OneIn: 20, Burst: 100 * time.Millisecond}} }

// Dump returns nil if it is too soon, or there are too many goroutines.
func (d *Dumper) Dump() Goroutines {
	began := clock.Now()
	if !d.duty.Allows(began) || runtime.NumGoroutine() > maxHandoverGoroutines {
		return nil
	}
	defer d.duty.Spend(began)
	dump, complete := dumpStacks()
	if !complete {
		return nil
	}
	return parseGoroutines(dump, true)
}

// MainGoroutine is the id of the one that runs main, and so TestMain and the examples too.
const MainGoroutine = 1

// HasChildOf reports whether one of the takers has started a goroutine that could give back its permit.
func (all Goroutines) HasChildOf(takers []*fact.Holder) bool {
	isTaker := make(map[int64]bool)
	for _, h := range takers {
		isTaker[h.Goroutine] = true
	}
	for id, s := range all {
		// One that a library has started to watch a connection or a request is blocked, and could not.
		could := s.runs(callsite.Frame.InMainModule) || !s.Blocked() && s.runs(inDependency)
		if !could || isTaker[id] {
			continue
		}
		if slices.ContainsFunc(all.ancestors(s), func(ancestor int64) bool { return isTaker[ancestor] }) {
			return true
		}
	}
	return false
}

// HasWorkerFor reports whether a goroutine is at work in the program's code, and so could have been
// sent a permit. Work flows away from main, so the takers' own ancestors do not count.
func (all Goroutines) HasWorkerFor(takers []*fact.Holder) bool {
	isSender := map[int64]bool{MainGoroutine: true}
	for _, h := range takers {
		isSender[h.Goroutine] = true
		for _, ancestor := range all.ancestors(all[h.Goroutine]) {
			isSender[ancestor] = true
		}
	}
	for id, s := range all {
		if !isSender[id] && !s.Blocked() && s.runs(callsite.Frame.InMainModule) {
			return true
		}
	}
	return false
}

// Without blanks out those who wait for the given locks, and so will give back nothing.
// They stay in it as ancestors.
func (all Goroutines) Without(waits *fact.Snapshot, stuckAt func(*probe.Lock) bool) Goroutines {
	rest := make(Goroutines, len(all))
	for id, s := range all {
		if w := waits.Waits[id]; w != nil && stuckAt(w.Lock) {
			s = StackSample{parent: s.parent}
		}
		rest[id] = s
	}
	return rest
}

// ancestors goes back as far as the first that has exited.
func (all Goroutines) ancestors(s StackSample) (ids []int64) {
	for s.parent != 0 {
		ids = append(ids, s.parent)
		s = all[s.parent]
	}
	return ids
}

// runs reports whether the goroutine is in such code, or was started by it. The observer's own never are.
func (s StackSample) runs(code func(callsite.Frame) bool) bool {
	if s.startedBy.Own() {
		return false
	}
	startedByIt := s.startedBy.Function != "" && code(s.startedBy)
	return startedByIt || slices.ContainsFunc(s.Stack, code)
}

// inDependency goes by the dot that a module's path has, and one of the standard library's has not.
func inDependency(f callsite.Frame) bool {
	path, _ := callsite.Owner(f.Function)
	host, _, _ := strings.Cut(path, "/")
	return strings.Contains(host, ".")
}
