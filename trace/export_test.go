package trace

import (
	"unsafe"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
)

// Bounds that tests must reach.
const (
	QueueSize             = queueSize
	NestingsPerGeneration = nestingsPerGeneration
)

// Inbox counts the drafts that the collector has yet to take.
func (o *Observer) Inbox() int { return len(o.inbox) }

// Backlog counts the drafts and records that are queued anywhere.
func (o *Observer) Backlog() int {
	n := o.Inbox()
	for _, out := range o.outlets {
		n += len(out.queue)
	}
	return n
}

// CountLossQuietly counts a loss without waking the collector.
func (o *Observer) CountLossQuietly(reason string) { o.losses.add(reason, 1, nil) }

// CrowdRegistry makes the registry take itself for full.
func (o *Observer) CrowdRegistry() { o.registry.size.Add(maxRegistered) }

// Memory caps, in bytes, for locks that each have one holder and one site. They
// double the sizes of the structs, for the allocator's size classes, the growth
// of slices and the slots of maps.
const (
	stackSize = unsafe.Sizeof(callsite.Stack{})

	// A lock that the observer keeps has a handle with its origin and two queue
	// nodes, each about the size of a stack.
	lockSize    = unsafe.Sizeof(aqs.Handle{}) + 3*stackSize + unsafe.Sizeof(watched{}) + unsafe.Sizeof(hold{})
	talliedSize = lockSize + unsafe.Sizeof(tally{}) + unsafe.Sizeof(stackTally{})

	// A draft or record with one holder.
	recordSize = lockSize + unsafe.Sizeof(waitDraft{}) + unsafe.Sizeof(actor{}) + unsafe.Sizeof(spell{}) + maxSteps*unsafe.Sizeof(Step{})

	// MemoryCap is for an observer with one sink, when every bound is reached.
	MemoryCap = 2 * int64(maxRegistered*talliedSize+(2*queueSize+maxKeptBack)*recordSize)

	// WaiterCap is for each wait that is under way.
	WaiterCap = 2 * int64(unsafe.Sizeof(wait{}))
)
