//go:build go1.24

package follow

import (
	"context"
	"maps"
	"reflect"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file passes a node from a goroutine to its children where the runtime is not patched.
//
// The runtime copies a goroutine's pointer to its profiler labels to every goroutine that it starts.
// To pass on a node, we give the goroutine a copy of its labels at a fresh address, and note in a
// table which node that address stands for. A child looks its pointer up there. The copy has the
// same labels as the original, so no profile gains or loses one.
//
// Labels are replaced only if the goroutine has none, has one of our copies, or has those of the
// span's context. Any others may be the front of some library's goroutine-local storage, which a
// copy would destroy. Children of such a goroutine inherit nothing.

// Inherits reports whether children can inherit a request in this program.
const Inherits = runtimelink.HasLabels || runtimelink.Patched

// copies has the label sets that we have made, by address. A worker may keep one for ever, and only
// the garbage collector can tell when no goroutine does, so the table points to them weakly.
var copies [numBuckets]struct {
	_    runtimelink.CacheLinePad
	mu   sync.Mutex
	sets map[uintptr]labelCopy
}

// labelCopy is one label set of ours.
type labelCopy struct {
	set      weak.Pointer[byte]
	node     *node           // what it stands for
	original context.Context // has the program's own labels, and nothing else
}

// findCopy returns the zero labelCopy if the labels are not ours.
func findCopy(labels *byte) labelCopy {
	address := runtimelink.Address(labels)
	bucket := &copies[bucketIndex(uint64(address))]
	bucket.mu.Lock()
	c := bucket.sets[address]
	bucket.mu.Unlock()
	if c.set.Value() != labels { // ours was collected, and another object has its address
		return labelCopy{}
	}
	return c
}

func nodeOfLabels(labels *byte) *node { return findCopy(labels).node }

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
	equalSet := pprof.WithLabels(original, pprof.Labels())
	pprof.SetGoroutineLabels(equalSet)
	labels := runtimelink.Labels()
	addCopy(runtimelink.Address(labels), labelCopy{set: weak.Make(labels), node: n, original: original})
}

// originalLabels returns a context that has the labels which the program gave the caller. It
// reports false if the caller's labels must be left where they are.
func originalLabels(ctx context.Context) (original context.Context, replaceable bool) {
	labels := runtimelink.Labels()
	if labels == nil {
		return context.Background(), true
	}
	if c := findCopy(labels); c.node != nil {
		return c.original, true
	}
	inContext := ctx.Value(labelsKey)
	v := reflect.ValueOf(inContext)
	if v.Kind() == reflect.Pointer && v.Pointer() == runtimelink.Address(labels) {
		return context.WithValue(context.Background(), labelsKey, inContext), true
	}
	return nil, false
}

// labelsKey is the key under which package pprof keeps labels in a context.
var labelsKey = keyAskedBy(func(ctx context.Context) { pprof.Label(ctx, "") })

func addCopy(address uintptr, c labelCopy) {
	bucket := &copies[bucketIndex(uint64(address))]
	bucket.mu.Lock()
	defer bucket.mu.Unlock()
	if bucket.sets == nil {
		bucket.sets = make(map[uintptr]labelCopy)
	}
	bucket.sets[address] = c
	scheduleSweep()
}

var sweepScheduled atomic.Bool

// scheduleSweep has sweep run after the next garbage collection. It attaches a cleanup to an object
// that is garbage at once, so that it needs neither a timer nor a goroutine.
func scheduleSweep() {
	if sweepScheduled.Load() {
		return
	}
	if sweepScheduled.CompareAndSwap(false, true) {
		runtime.AddCleanup(new(*node), func(struct{}) { sweep() }, struct{}{})
	}
}

// sweep deletes the entries whose label sets have been collected, and runs again while any are left.
func sweep() {
	sweepScheduled.Store(false)
	for i := range copies {
		bucket := &copies[i]
		bucket.mu.Lock()
		maps.DeleteFunc(bucket.sets, func(_ uintptr, c labelCopy) bool { return c.set.Value() == nil })
		if len(bucket.sets) == 0 {
			bucket.sets = nil
		} else {
			scheduleSweep()
		}
		bucket.mu.Unlock()
	}
}
