package follow

import (
	"context"
	"reflect"
	"runtime/pprof"
	"unsafe"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file passes a node from a goroutine to its children where the runtime is not patched.
//
// The runtime copies a goroutine's pointer to its profiler labels to every goroutine that it starts.
// To pass on a node, we give the goroutine a copy of its labels, in an object that also has the node:
//
//	| mark | node | original | the copy of the label set |
//	^ the object             ^ the goroutine's labels
//
// A child asks the runtime where the object begins that its labels lie in, and finds the node there.
// The copy has the same labels as the original, so no profile gains or loses one. The garbage collector
// frees the object once no goroutine has it, so there is no table to keep.
//
// Labels are replaced only if the goroutine has none, has one of our copies, or has those of the
// span's context. Any others may be the front of some library's goroutine-local storage, which a
// copy would destroy. Children of such a goroutine inherit nothing.

// Inherits reports whether children can inherit a request in this program.
const Inherits = runtimelink.HasLabels || runtimelink.Patched

// carrier is the start of an object whose rest is a label set. It never changes once a goroutine has it.
type carrier struct {
	mark *byte // &carrierMark
	node *node // what it passes on

	context.Context // the original, which has the program's own labels and nothing else
}

// Value makes c a context that has its label set, which is how package pprof takes one.
func (c *carrier) Value(key any) any {
	if key != labelsKey {
		return nil
	}
	return reflect.NewAt(labelSetType, unsafe.Add(unsafe.Pointer(c), setOffset)).Interface()
}

// carrierMark is a variable whose address is in no object but a carrier.
var carrierMark byte

var (
	// labelsKey is the key under which package pprof keeps labels in a context.
	labelsKey = keyAskedBy(func(ctx context.Context) { pprof.Label(ctx, "") })

	// labelSetType is the type of what it keeps a pointer to. That is private, and differs between
	// releases of Go, so a set is made and copied only by reflection.
	labelSetType = reflect.TypeOf(pprof.WithLabels(context.Background(), pprof.Labels()).Value(labelsKey)).Elem()

	// carrierType is the whole object.
	carrierType = reflect.StructOf([]reflect.StructField{
		{Name: "Carrier", Type: reflect.TypeFor[carrier]()},
		{Name: "Set", Type: labelSetType},
	})
	setOffset = carrierType.Field(1).Offset
)

// carrierOf returns nil if the labels are not ours.
//
// It reads the mark only once it knows that a carrier would lie within the object, which labels keeps
// alive. If that is another's object, the word may be changing, but never to the mark.
//
//go:norace
func carrierOf(labels *byte) *carrier {
	start := runtimelink.StartOfObject(labels)
	if start == nil || runtimelink.Address(labels)-runtimelink.Address(start) != setOffset {
		return nil
	}
	firstWord := *(*uintptr)(unsafe.Pointer(start))
	if firstWord != runtimelink.Address(&carrierMark) {
		return nil
	}
	return (*carrier)(unsafe.Pointer(start))
}

func nodeOfLabels(labels *byte) *node {
	if c := carrierOf(labels); c != nil {
		return c.node
	}
	return nil
}

// passOnInLabels is passOn by way of the caller's profiler labels.
func passOnInLabels(ctx context.Context, n *node) {
	original, replaceable := originalLabels(ctx)
	if !replaceable || !Inherits {
		return
	}
	if n == nil || probe.DetailOff.Load() {
		pprof.SetGoroutineLabels(original)
		return
	}
	pprof.SetGoroutineLabels(newCarrier(original, n))
}

// originalLabels returns a context that has the labels which the program gave the caller. It
// reports false if the caller's labels must be left where they are.
func originalLabels(ctx context.Context) (original context.Context, replaceable bool) {
	labels := runtimelink.Labels()
	if labels == nil {
		return context.Background(), true
	}
	if c := carrierOf(labels); c != nil {
		return c.Context, true
	}
	inContext := ctx.Value(labelsKey)
	v := reflect.ValueOf(inContext)
	if v.Kind() == reflect.Pointer && v.Pointer() == runtimelink.Address(labels) {
		return context.WithValue(context.Background(), labelsKey, inContext), true
	}
	return nil, false
}

// newCarrier makes a carrier for n with the labels of original.
func newCarrier(original context.Context, n *node) *carrier {
	object := reflect.New(carrierType)
	c := (*carrier)(object.UnsafePointer())
	*c = carrier{mark: &carrierMark, node: n, Context: original}
	if own := original.Value(labelsKey); own != nil {
		object.Elem().Field(1).Set(reflect.ValueOf(own).Elem())
	}
	return c
}
