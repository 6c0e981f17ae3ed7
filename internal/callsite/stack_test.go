package callsite

import (
	"runtime"
	"slices"
	"testing"
)

type capturer interface{ capture(*Stack, *Stack) }

type inner struct{}

// outer reaches inner through a wrapper that the compiler makes.
type outer struct {
	_ int
	inner
}

//go:noinline
func (inner) capture(ours, runtimes *Stack) {
	_, _ = runtime.Callers(1, runtimes[:]), func() int { ours.Capture(); return 0 }()
}

func inlined(c capturer, ours, runtimes *Stack) { c.capture(ours, runtimes) }

//go:noinline
func deferred(c capturer, ours, runtimes *Stack) {
	for range 1 {
		defer inlined(c, ours, runtimes)
	}
}

//go:noinline
func nested(depth int, ours, runtimes *Stack) {
	if depth == 0 {
		deferred(&outer{}, ours, runtimes)
		return
	}
	nested(depth-1, ours, runtimes)
}

func TestCaptureAgreesWithTheRuntimeThroughInliningWrappersAndDefers(t *testing.T) {
	for _, depth := range []int{0, 3, 500} {
		var ours, runtimes Stack
		nested(depth, &ours, &runtimes)
		got, want := ours.Frames(), runtimes.Frames()
		n := min(len(got), len(want))
		if n < 5 || !slices.Equal(got[:n], want[:n]) {
			t.Errorf("depth %d:\n got %v\nwant %v", depth, got, want)
		}
	}
}

func TestCaptureStopsAtTheBottomOfAStack(t *testing.T) {
	captured := make(chan Stack)
	go func() {
		var s Stack
		s.Capture()
		captured <- s
	}()
	s := <-captured
	if frames := s.Frames(); len(frames) != 1 {
		t.Fatalf("frames = %v, want only the goroutine's function", frames)
	}
}
