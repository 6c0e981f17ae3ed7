package follow

import (
	"context"
	"reflect"
	"runtime/pprof"
	"slices"
	"unsafe"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/goroutine"
)

// The runtime copies the address of a goroutine's profiler labels to every
// goroutine that it starts. A node begins with a copy of the user's labels, so
// it can take their place, and no profile gains or loses a label.

// label is the runtime's, whose label set is a slice of them.
type label struct{ key, value string }

// labelsKnown is false where the runtime's layout is another, as before Go 1.24.
// Labels are then neither read nor set.
var labelsKnown = probeLabels()

// keySpy learns the key under which package pprof keeps labels in a context.
type keySpy struct {
	context.Context
	key any
}

func (s *keySpy) Value(key any) any {
	s.key = key
	return nil
}

// probeLabels reads a label set only once reflection has shown that to be safe.
func probeLabels() bool {
	spy := &keySpy{Context: context.Background()}
	ctx := pprof.WithLabels(spy, pprof.Labels("a", "1", "b", "2"))
	set := reflect.ValueOf(ctx.Value(spy.key))
	if set.Kind() != reflect.Pointer || !isLabelSlice(set.Type().Elem()) {
		return false
	}
	defer goroutine.SetLabels(goroutine.Labels())
	pprof.SetGoroutineLabels(ctx)
	labels := goroutine.Labels()
	return labels == set.UnsafePointer() && slices.Equal(*(*[]label)(labels), []label{{"a", "1"}, {"b", "2"}})
}

func isLabelSlice(t reflect.Type) bool {
	for t.Kind() == reflect.Struct && t.NumField() == 1 {
		t = t.Field(0).Type
	}
	if t.Kind() != reflect.Slice {
		return false
	}
	e := t.Elem()
	return e.Kind() == reflect.Struct && e.NumField() == 2 &&
		e.Field(0).Type.Kind() == reflect.String && e.Field(1).Type.Kind() == reflect.String
}

func labelsAt(labels unsafe.Pointer) []label {
	if labels == nil || !labelsKnown {
		return nil
	}
	return *(*[]label)(labels)
}

// labelSet is the header of a slice of labels. The runtime only ranges over it, so its
// capacity is free to carry a tag, and so is the list of an empty one.
type labelSet struct {
	list     unsafe.Pointer
	len, cap int
}

// copyLabels makes f a label set that reads like from, and has this tag. Such a set is
// known by pointing to itself, which no copy of it does: an empty one by its slice, and
// any other by an extra label beyond the slice's length.
func (f *fullNode) copyLabels(from unsafe.Pointer, tag callsite.Tag) {
	self, list := unsafe.Pointer(f), labelsAt(from)
	f.labels = labelSet{self, len(list), len(list)/isFull*2*isFull + isFull + tag.WordFor(self)}
	if len(list) > 0 {
		own := make([]label, len(list)+1)
		own[copy(own, list)].value = unsafe.String((*byte)(self), 1)
		f.labels.list = unsafe.Pointer(&own[0])
	}
}

// spanNamedBy returns the span for which a profiler made these labels, if it
// says so as Pyroscope's tracer does.
func spanNamedBy(labels unsafe.Pointer) (trace.SpanID, bool) {
	for _, l := range labelsAt(labels) {
		if l.key == "span_id" {
			id, err := trace.SpanIDFromHex(l.value)
			return id, err == nil
		}
	}
	return trace.SpanID{}, false
}

// nodeAt returns the node that these labels are, or nil if they are the user's.
func nodeAt(labels unsafe.Pointer) *node {
	if labels == nil || !labelsKnown {
		return nil
	}
	list := labelsAt(labels)
	self := unsafe.Pointer(unsafe.SliceData(list))
	if n := len(list); n > 0 && cap(list) > n {
		self = unsafe.Pointer(unsafe.StringData(list[:n+1][n].value))
	}
	if self == labels || len(list) == 0 && isStep(labels) {
		return (*node)(labels)
	}
	return nil
}

// usersLabels returns the set of which labels is a copy.
func usersLabels(labels unsafe.Pointer) unsafe.Pointer {
	for n := nodeAt(labels); n != nil; n = nodeAt(labels) {
		labels = n.before()
	}
	return labels
}

// settle returns a goroutine's labels without its nodes that no longer stand.
// Labels that the user has set meanwhile are not a node, and so they stay.
func settle(goroutine int64, labels unsafe.Pointer) unsafe.Pointer {
	for n := nodeAt(labels); n != nil && !n.stands() && n.goroutine() == goroutine; n = nodeAt(labels) {
		labels = n.before()
	}
	return labels
}

func restoreLabels() {
	labels := goroutine.Labels()
	if settled := settle(goroutine.ID(), labels); settled != labels {
		goroutine.SetLabels(settled)
	}
}

// recoverLabels is for a caller whose labels were replaced in the middle of a
// request. If the old ones are back, as after pprof.Do, so is the request's copy.
func (g *caller) recoverLabels() {
	h := g.top.head()
	if labelsKnown && usersLabels(h.before()) == g.labels {
		g.labels = unsafe.Pointer(h)
	} else {
		h.adopt(g.labels)
	}
}
