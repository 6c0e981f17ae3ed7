package graph

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
)

//go:noinline
func waitDeep(depth int, release <-chan struct{}) {
	if depth == 0 {
		<-release
		return
	}
	waitDeep(depth-1, release)
}

func TestEitherWayToTheProfileGroupsWholeDeepStacks(t *testing.T) {
	const goroutines, depth = 5, 50
	release := make(chan struct{})
	var done sync.WaitGroup
	defer done.Wait()
	defer close(release)
	for range goroutines {
		done.Add(1)
		go func() {
			defer done.Done()
			waitDeep(depth, release)
		}()
	}
	isWaitDeep := func(f callsite.Frame) bool { return callsite.Short(f.Function) == "graph.waitDeep" }
	isOurs := func(g stackGroup) bool {
		wholeAndDeep := isWhole(g.calls) && len(g.calls) > depth
		return g.size == goroutines && wholeAndDeep && slices.ContainsFunc(g.calls, isWaitDeep)
	}
	for name, profile := range map[string]func() []stackGroup{
		"this release's": goroutineProfile,
		"pprof's":        func() []stackGroup { return groupStacks(stacksFromPprof()) },
	} {
		deadline := time.Now().Add(time.Minute)
		for ; !slices.ContainsFunc(profile(), isOurs); time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s profile never had the %d goroutines in one group", name, goroutines)
			}
		}
	}
}
