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

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The runtime copies the address of a goroutine's profiler labels to every goroutine that it
// starts. So each span gets an equal set at a new address, and no profile gains or loses a
// label. That is done only if the goroutine has no labels, has ours, or has those of the span's
// context. Any others may be the front of somebody's goroutine-local storage.

// Inherits reports whether children can inherit a request in this program.
const Inherits = runtimelink.HasLabels || runtimelink.Patched

// copies has the label sets that we have made, by address. A worker may keep one for ever,
// and only the collector can tell when none does.
var copies [shards]struct {
	_    cacheline.Pad
	mu   sync.Mutex
	sets map[uintptr]labelCopy
}

type labelCopy struct {
	set   weak.Pointer[byte]
	node  *node
	users context.Context // has the program's own labels, and nothing else
}

// copyAt returns the zero labelCopy if the labels are not ours.
func copyAt(labels *byte) labelCopy {
	address := runtimelink.Address(labels)
	shard := &copies[shardOf(uint64(address))]
	shard.mu.Lock()
	c := shard.sets[address]
	shard.mu.Unlock()
	if c.set.Value() != labels {
		return labelCopy{}
	}
	return c
}

func ownerOf(labels *byte) *node { return copyAt(labels).node }

func label(ctx context.Context, n *node) {
	users := usersLabels(ctx)
	switch {
	case users == nil || !Inherits:
	case n == nil || probe.DetailOff.Load():
		pprof.SetGoroutineLabels(users)
	default:
		pprof.SetGoroutineLabels(pprof.WithLabels(users, pprof.Labels()))
		labels := runtimelink.Labels()
		remember(runtimelink.Address(labels), labelCopy{weak.Make(labels), n, users})
	}
}

func remember(address uintptr, c labelCopy) {
	shard := &copies[shardOf(uint64(address))]
	shard.mu.Lock()
	defer shard.mu.Unlock()
	if shard.sets == nil {
		shard.sets = make(map[uintptr]labelCopy)
	}
	shard.sets[address] = c
	sweepAfterCollection()
}

var sweepDue atomic.Bool

// sweepAfterCollection asks for a sweep by dropping an object, so that it takes no timer.
func sweepAfterCollection() {
	if !sweepDue.Load() && sweepDue.CompareAndSwap(false, true) {
		runtime.AddCleanup(new(*node), func(struct{}) { sweep() }, struct{}{})
	}
}

func sweep() {
	sweepDue.Store(false)
	for i := range copies {
		shard := &copies[i]
		shard.mu.Lock()
		maps.DeleteFunc(shard.sets, func(_ uintptr, c labelCopy) bool { return c.set.Value() == nil })
		if len(shard.sets) == 0 {
			shard.sets = nil
		} else {
			sweepAfterCollection()
		}
		shard.mu.Unlock()
	}
}

// usersLabels returns a context that has the labels which the program gave the caller, or
// nil if those must be left where they are.
func usersLabels(ctx context.Context) context.Context {
	labels := runtimelink.Labels()
	if labels == nil {
		return context.Background()
	}
	if c := copyAt(labels); c.node != nil {
		return c.users
	}
	set := ctx.Value(labelsKey)
	if v := reflect.ValueOf(set); v.Kind() == reflect.Pointer && v.Pointer() == runtimelink.Address(labels) {
		return context.WithValue(context.Background(), labelsKey, set)
	}
	return nil
}

// labelsKey is the one under which package pprof keeps labels in a context.
var labelsKey = keyAskedBy(func(ctx context.Context) { pprof.Label(ctx, "") })
