package callsite

import (
	"sync/atomic"
)

// origin is a stack from which locks were first used. All such locks share it, so a million
// instances of one field cost one origin.
//
// Origins are interned in a hash table that the program's goroutines use without a mutex. That is
// correct because the table only grows. An origin's stack and next are set before a compare-and-swap
// puts it at the head of its chain, and never change. If the swap succeeds, the head is still the one
// from which the chain was searched, so no stack is entered twice.
type origin struct {
	stack Stack
	next  *origin // in its bucket

	// uses has the packed call sites at which these locks have been acquired. It fills from the
	// front, and a slot that is not zero never changes.
	uses [16]atomic.Uint64
}

// Recursion and middleware can make any number of stacks. Past the first limit only the top frames
// of a stack count, and past the second a lock gets no inferred name.
const (
	maxWholeOrigins = 1 << 13
	maxOrigins      = 1 << 14
	topFrames       = 10
)

var (
	originBuckets [1 << 11]atomic.Pointer[origin]
	originCount   atomic.Int32

	// unknownOrigin is shared by the locks for which the table had no room. Its stack is empty.
	unknownOrigin origin

	// useCount counts the uses of all origins, so that inferred names can tell when they are stale.
	useCount atomic.Uint64
)

// originOf returns the origin that has stack. It may change stack.
func originOf(stack *Stack) *origin {
	if o := internOrigin(stack, maxWholeOrigins); o != nil {
		return o
	}
	clear(stack[topFrames:])
	if o := internOrigin(stack, maxOrigins); o != nil {
		return o
	}
	return &unknownOrigin
}

// internOrigin finds or adds an origin. It returns nil instead of adding one beyond limit.
func internOrigin(stack *Stack, limit int32) *origin {
	var hash uint64
	for _, pc := range stack {
		hash = (hash ^ uint64(pc)) * 0x9E3779B97F4A7C15 // Fibonacci hashing: the high bits are the good ones
	}
	bucket := &originBuckets[(hash>>32)%uint64(len(originBuckets))]
	for {
		head := bucket.Load()
		for o := head; o != nil; o = o.next {
			if o.stack == *stack {
				return o
			}
		}
		if originCount.Load() >= limit {
			return nil
		}
		added := &origin{stack: *stack, next: head}
		if bucket.CompareAndSwap(head, added) {
			originCount.Add(1)
			return added
		}
	}
}

// addUse puts site in the first free slot, unless an earlier slot has it or there is none. For a
// site that is known it writes nothing, so that busy locks do not fight over the cache line.
func (o *origin) addUse(site Packed) {
	for i := range o.uses {
		slot := &o.uses[i]
		if slot.Load() == 0 && slot.CompareAndSwap(0, uint64(site)) {
			useCount.Add(1)
		}
		if slot.Load() == uint64(site) { // whoever put it there
			return
		}
	}
}
