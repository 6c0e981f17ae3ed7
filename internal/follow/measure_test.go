package follow

import (
	"testing"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

type idleTimekeeper struct{}

func (idleTimekeeper) RequestBegan()                           {}
func (idleTimekeeper) RequestEnded(*Timed, runtimelink.Handle) {}

// collect adds to seen every node that n keeps alive.
func collect(n *node, seen map[*node]bool) {
	if n == nil || seen[n] {
		return
	}
	seen[n] = true
	for _, next := range []*node{n.parent, n.below, n.inherited} {
		collect(next, seen)
	}
	if n.timed != nil {
		collect(&n.timed.root, seen)
		collect(n.timed.span.Load(), seen)
	}
}

// Each job leaves a step to run in the background, and that starts the next job.
func TestJobsThatStartEachOtherKeepFewAlive(t *testing.T) {
	needLabels(t)
	defer TimeRequests(idleTimekeeper{})()
	last := make(chan *node)
	var run func(left int)
	run = func(left int) {
		job := start(none)
		root := topOf(runtimelink.Goroutine())
		if left == 0 {
			job.End()
			last <- root
			return
		}
		elsewhere(func() {
			step := start(job)
			defer step.End()
			if topOf(runtimelink.Goroutine()).timed != root.timed {
				t.Error("a step is not in its job's request")
			}
			job.End()
			elsewhere(func() { run(left - 1) })
		})
	}
	go run(20 * maxDepth)
	seen := make(map[*node]bool)
	collect(<-last, seen)
	if len(seen) > 2*maxDepth {
		t.Errorf("the last job keeps %d nodes alive", len(seen))
	}
}
