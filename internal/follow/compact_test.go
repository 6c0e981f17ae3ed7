package follow

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

func needCompact(t *testing.T) {
	t.Helper()
	if needLabels(t); !canCompact {
		t.Skip("no node is compact here")
	}
	start(none).End() // the first span teaches the layouts
}

// recycled starts and ends spans that the SDK has made beforehand.
func recycled(parent trace.Span) func() {
	ctx := trace.ContextWithSpan(context.Background(), parent)
	span, copied := unfollowed(ctx)
	return func() {
		Started(ctx, span)
		Ended(copied)
	}
}

func TestSiblingsAreAllocatedTogether(t *testing.T) {
	needCompact(t)
	check := func(parent trace.Span) {
		t.Helper()
		const spans = 160
		span := recycled(parent)
		n := testing.AllocsPerRun(10, func() {
			for range spans {
				span()
			}
		})
		if n != spans/16 {
			t.Errorf("%v allocations for %d spans", n, spans)
		}
	}
	check(none)
	request := start(none)
	defer request.End()
	check(request)
}

func TestCopyOfACompactNodeIsTheUsers(t *testing.T) {
	needCompact(t)
	span := none
	for range 2 {
		span = start(span)
		n := nodeAt(goroutine.Labels())
		if n == nil || n.full() != nil {
			t.Fatal("the node is not compact")
		}
		if copied := labelsAt(goroutine.Labels()); len(copied) != 0 || nodeAt(unsafe.Pointer(&copied)) != nil {
			t.Errorf("a copy has the labels %v, or is taken for a node", copied)
		}
	}
}

func TestNodeInABlockIsNeverGivenOutTwice(t *testing.T) {
	var n *node
	seen := map[*node]bool{}
	take := func() *node {
		next := n.successor()
		if seen[next] {
			t.Fatalf("node %d is in use", len(seen))
		}
		seen[next] = true
		next.fill(next, 1, 0, 1, nil)
		return next
	}
	for range 100 {
		next := take()
		take()
		n = next
	}
}

func TestWorkerKeepsFewNodesAlive(t *testing.T) {
	needCompact(t)
	live := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	const requests = 20_000
	before := live()
	for range requests {
		request := start(none)
		for range 6 {
			start(request).End()
		}
		request.End()
	}
	request := start(none)
	c := spawn(t)
	if grown := live() - before; grown > requests*int64(nodeSize)/2 {
		t.Errorf("the heap has grown by %d bytes", grown)
	}
	c.inherits(request)
}

// answer has the spans that the package names, each as its place among those started.
type answer struct {
	running, inherited int
	holding, releasing []int
}

// play does random things with spans on a goroutine of its own, and asks after each.
func play(t *testing.T, seed uint64, started func(context.Context, trace.Span)) (answers []answer) {
	t.Helper()
	var (
		r     = rand.New(rand.NewPCG(seed, 0))
		spans = []trace.Span{none}
		ends  = []func(){nil}
		marks []callsite.Mark
	)
	place := func(found Request) int {
		return slices.IndexFunc(spans, func(s trace.Span) bool { return s.SpanContext().Equal(found.Span) })
	}
	begin := func(parent trace.Span, options ...trace.SpanStartOption) {
		ctx := trace.ContextWithSpan(context.Background(), parent)
		span, copied := unfollowed(ctx, options...)
		started(ctx, span)
		spans, ends = append(spans, span), append(ends, func() { Ended(copied) })
	}
	elsewhere(func() {
		for range 150 {
			present, recent := place(running()), max(0, len(spans)-1-r.IntN(6))
			switch move := r.IntN(20); {
			case move < 8:
				begin(spans[present])
			case move < 15 && present > 0:
				ends[present]()
			case move == 15:
				begin(none, trace.WithSpanKind(trace.SpanKind(r.IntN(6))))
			case move == 16:
				begin(spans[recent])
			case move == 17 && recent > 0:
				elsewhere(ends[recent])
			case move == 18 && recent > 0:
				ends[recent]()
			}
			a := answer{running: place(running())}
			elsewhere(func() { a.inherited = place(running()) })
			if a.running > 0 {
				marks = append(marks[max(0, len(marks)-8):], acquire())
			}
			for _, mark := range marks {
				a.holding, a.releasing = append(a.holding, place(holding(mark))), append(a.releasing, place(releasing(mark)))
			}
			answers = append(answers, a)
		}
		for _, end := range ends[1:] {
			end()
		}
	})
	return answers
}

func TestCompactNodesAnswerLikeFullOnes(t *testing.T) {
	needCompact(t)
	alwaysFull := func(ctx context.Context, span trace.Span) {
		s := ask(ctx, span)
		index(s.ids.span, startFull(span, s))
	}
	for seed := range uint64(200) {
		got, want := play(t, seed, Started), play(t, seed, alwaysFull)
		for i, w := range want {
			if g := got[i]; g.running != w.running || g.inherited != w.inherited || !slices.Equal(g.holding, w.holding) || !slices.Equal(g.releasing, w.releasing) {
				t.Fatalf("seed %d, move %d: %+v, want %+v", seed, i, g, w)
			}
		}
	}
}

func TestChildThatEndsTheRequestItInheritedKeepsAwayFromItsTag(t *testing.T) {
	needLabels(t)
	for range 5 * callsite.Tags {
		elsewhere(func() {
			handed := start(none)
			elsewhere(func() {
				leaked := acquire()
				handed.End()
				defer start(none).End()
				is(t, holding(leaked), none, false)
			})
		})
	}
}

func TestEndOfAStepDropsTheLabelsOfAJobThatHasEnded(t *testing.T) {
	needLabels(t)
	request := startElsewhere(none)
	defer request.End()
	job := start(request)
	inner := start(start(job))
	endElsewhere(job)
	inner.End()
	spawn(t).inherits(none)
}
