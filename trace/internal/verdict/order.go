package verdict

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// maxExcused bounds the nestings of the cycles that are remembered.
const maxExcused = 1 << 14

// orderState is for judging lock order. A cycle fails a test unless it has an excuse (see hasExcuse).
type orderState struct {
	classes graph.Classes

	// excused has, by each of their nestings, the cycles that did not count. The graph shows a
	// cycle only once, and the same two locks may yet be nested in a way that has no excuse.
	excused map[graph.NestingKey][]*fact.Nesting
}

// Nested takes each new nesting, with the cycle that it closes among instances of locks, if any.
func (j *Judge) Nested(n *fact.Nesting, cycle []*fact.Nesting) {
	j.mu.Lock()
	defer j.mu.Unlock()
	cycleOfClasses := j.classes.Add(n)
	if cycle == nil {
		cycle = j.renewed(n)
	}
	switch {
	case cycle != nil && hasExcuse(cycle):
		j.excuse(cycle)
	case cycle != nil:
		j.judgeOrder(cycle, true)
	case cycleOfClasses != nil && !hasExcuse(cycleOfClasses):
		j.judgeOrder(cycleOfClasses, false)
	}
}

func (o *orderState) excuse(cycle []*fact.Nesting) {
	if o.excused == nil || len(o.excused) >= maxExcused {
		o.excused = make(map[graph.NestingKey][]*fact.Nesting)
	}
	for _, n := range cycle {
		o.excused[graph.KeyOf(n)] = cycle
	}
}

// renewed returns an excused cycle with n in the place of its nesting of the same two locks, or nil.
func (o *orderState) renewed(n *fact.Nesting) []*fact.Nesting {
	cycle := o.excused[graph.KeyOf(n)]
	i := slices.IndexFunc(cycle, func(old *fact.Nesting) bool { return graph.KeyOf(old) == graph.KeyOf(n) })
	if i < 0 {
		return nil
	}
	rest := slices.Concat(cycle[i+1:], cycle[:i])
	if graph.KeptApart(n, rest) {
		return nil
	}
	return append([]*fact.Nesting{n}, rest...)
}

// hasExcuse reports whether a cycle is unlikely to be a bug that the user can mend. If it does
// deadlock, that is reported all the same.
func hasExcuse(cycle []*fact.Nesting) bool {
	return !slices.ContainsFunc(cycle, involvesMainModule) || isByOneGoroutine(cycle) || isStagedByTest(cycle)
}

// isByOneGoroutine reports whether a single goroutine made all of a cycle, as an event loop may with
// locks that it shares with readers. A test's own goroutine stands for any caller, and so for several.
func isByOneGoroutine(cycle []*fact.Nesting) bool {
	if !runtimelink.Patched || len(cycle) == 1 { // without the patch, a test's goroutine is not known
		return false
	}
	first := cycle[0]
	testsOwn := int64(graph.MainGoroutine)
	if first.Test != nil {
		testsOwn = first.Test.Goroutine
	}
	byAnother := func(n *fact.Nesting) bool { return n.Goroutine != first.Goroutine }
	return first.Goroutine != testsOwn && !slices.ContainsFunc(cycle, byAnother)
}

// isStagedByTest reports whether a test closes the cycle by reaching into the code under test, to take one of
// its locks and call it. That order is in no program.
func isStagedByTest(cycle []*fact.Nesting) bool {
	inTest := func(frames []callsite.Frame) bool {
		return len(frames) > 0 && strings.HasSuffix(frames[0].File, "_test.go")
	}
	for i, n := range cycle {
		next := cycle[(i+1)%len(cycle)] // its outer lock is n's inner

		// The test takes that lock with its own hands, and the code under test makes the other three acquires.
		reachesIn := inTest(next.OuterAt.Frames()) && len(next.OuterAt.Wrappers()) == 0
		othersInTest := inTest(next.Frames()) || inTest(n.Frames()) || inTest(n.OuterAt.Frames())
		if reachesIn && !othersInTest {
			return true
		}
	}
	return false
}

func (j *Judge) judgeOrder(cycle []*fact.Nesting, sameInstances bool) {
	f := orderFault(cycle, sameInstances)
	if f.accepted(j.rules.Accepted) || j.reported[f.key] != nil {
		return
	}
	var tests []*fact.Test
	for _, n := range cycle {
		tests = append(tests, n.Test)
	}
	j.fail(f, j.testToFail(tests))
	if !runtimelink.Patched { // nothing will ask for the verdict at exit
		j.abort()
	}
}

// involvesMainModule reports whether the main module has a hand in n: it takes one of the locks, or is
// called under the outer one and leads to the inner. Others' authors know things about their
// orders that cannot be seen here, and the user could not mend them anyway.
func involvesMainModule(n *fact.Nesting) bool {
	outer, inner := n.OuterAt.Frames(), n.Frames()
	if len(outer) == 0 || len(inner) == 0 {
		return false
	}
	outerCall := slices.IndexFunc(inner, func(f callsite.Frame) bool { return f.Function == outer[0].Function })
	callsUnderOuter := inner[:max(outerCall, 1)]
	return outer[0].InMainModule() || slices.ContainsFunc(callsUnderOuter, callsite.Frame.InMainModule)
}

func orderFault(cycle []*fact.Nesting, sameInstances bool) *fault {
	f := new(fault)
	for _, n := range cycle {
		who := describe(n.Goroutine, n.Test)
		f.addUse(n.Outer, n.OuterAt.Frames(), "%s took %s:", who, locked(n.Outer, n.OuterShared))
		f.addUse(n.Inner, n.Frames(), "and, holding that, %s:", locked(n.Inner, n.InnerShared))
	}
	f.key = f.names()
	if len(cycle) == 1 {
		f.title = fmt.Sprintf("nested read lock: %s", f.list())
		f.doubt = prose.OrderRisk(len(cycle)) + " Nothing hung this time, " +
			"and it may be harmless if no writer can come then."
		return f
	}
	f.title = fmt.Sprintf("lock order inversion: %s", f.list())
	f.doubt = prose.OrderRisk(len(cycle)) + " Nothing hung this time, " +
		"and it may be harmless if something else, such as a channel, keeps them apart"
	if !sameInstances {
		f.doubt += ", or if they never meet on the same instances, as they did not here"
	}
	f.doubt += "."
	return f
}
