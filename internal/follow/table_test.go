package follow

import (
	"slices"
	"testing"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

func TestSpansThatShareABucketEndApart(t *testing.T) {
	spans := make([]trace.Span, 3*numBuckets)
	for i := range spans {
		spans[i] = start(none)
	}
	for i := 0; i < len(spans); i += 2 {
		spans[i].End()
	}
	for i, span := range spans {
		if found := OpenSpan(span.SpanContext().SpanID()); (found == span) != span.IsRecording() {
			t.Fatalf("span %d is found as %v", i, found)
		}
		span.End()
	}
}

type twin struct{ Span }

func (s twin) SpanContext() trace.SpanContext {
	return s.Span.SpanContext().WithTraceID(trace.TraceID{1})
}

func TestEndOfAnotherTracesSpanWithTheSameIDEndsNothing(t *testing.T) {
	request := start(none)
	defer request.End()
	Ended(twin{asSDK(request)})
	expect(t, request)
}

func TestGoroutineIsForgottenWithItsLastSpanWhereverThatEnds(t *testing.T) {
	var id int64
	var span trace.Span
	elsewhere(func() { id, span = runtimelink.Goroutine(), start(none) })
	span.End()
	if e := stackTops.get(uint64(id)); e.node != nil || OpenSpan(span.SpanContext().SpanID()) != nil {
		t.Error("it is still in a table")
	}
}

// filler puts nodes in one bucket.
type filler struct {
	table
	key     uint64
	dropped []*node
}

func (f *filler) add(nested bool) *node {
	for f.key++; bucketIndex(f.key) != 0; {
		f.key++
	}
	n := &node{nested: nested}
	f.dropped = append(f.dropped, f.put(entry{key: f.key, node: n}))
	return n
}

func TestSpansThatAreNeverEndedTakeBoundedMemoryAndSpareTheirRequest(t *testing.T) {
	f := new(filler)
	request := f.add(false)
	for range 3 * bucketSize {
		f.add(true)
	}
	if size := len(f.table[0].entries); size != bucketSize || slices.Contains(f.dropped, request) {
		t.Errorf("%d entries; the request was dropped: %v", size, slices.Contains(f.dropped, request))
	}
}

func TestRequestsThatAreNeverEndedDoNotCrowdOutNewSpans(t *testing.T) {
	f := new(filler)
	for range bucketSize {
		f.add(false)
	}
	step := f.add(true)
	for range bucketSize / 4 {
		f.add(false)
	}
	if slices.Contains(f.dropped, step) {
		t.Error("the span was dropped")
	}
}
