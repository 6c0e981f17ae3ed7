package callsite

import (
	"runtime"
	"slices"
	"testing"
)

// marked stands in for a lock's method.
//
//go:noinline
func marked(runtimes *Stack) Packed {
	runtime.Callers(2, runtimes[:])
	return Here()
}

//go:noinline
func markedFurtherDown(runtimes *Stack) Packed { return marked(runtimes) }

func TestHereKnowsItsTwoInnermostCallers(t *testing.T) {
	var runtimes Stack
	NextRequestSeq(1)
	mark := markedFurtherDown(&runtimes).WithRequestSeq(1)
	var want []Frame
	if PackedHasCalls {
		want = runtimes.Frames()[:2]
	}
	if stack := mark.Stack(); !slices.Equal(stack.Frames(), want) {
		t.Errorf("frames = %v, want %v", stack.Frames(), want)
	}
}

func TestMarkIsOfItsOwnRequestAndNotOfTheNextThousand(t *testing.T) {
	const goroutine = 7
	for range 3 * NumRequestSeqs {
		request := NextRequestSeq(goroutine)
		if mark := Packed(0).WithRequestSeq(goroutine); !mark.MadeSince(request, goroutine) || mark.MadeSince(0, goroutine) || Packed(0).MadeSince(request, goroutine) {
			t.Fatalf("at request %d", request)
		}
	}
	leaked := Packed(0).WithRequestSeq(goroutine)
	for i := range 1000 {
		if leaked.MadeSince(NextRequestSeq(goroutine), goroutine) {
			t.Fatalf("the hold is taken for that of later request %d", i)
		}
	}
}

func TestRequestKeepsItsHoldsWhileAnotherGoroutineUsesItsCounter(t *testing.T) {
	const goroutine, neighbour = 9, 9 + int64(len(counters))
	request := NextRequestSeq(goroutine)
	for range maxSeqLag - 1 {
		NextRequestSeq(neighbour)
	}
	mark := Packed(0).WithRequestSeq(goroutine)
	for range 5 * NumRequestSeqs {
		if NextRequestSeq(neighbour); !mark.MadeSince(request, goroutine) {
			t.Fatal("the hold has lost its request")
		}
	}
}
