package fact

import (
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Holder is the goroutine to blame for a hold.
type Holder struct {
	Actor
	Shared bool
	Depth  int
	Count  int64         // of a gate's permits; 0 at any other lock
	Waits  []*HolderWait // its own, for other locks, during the hold

	// Timeline is its goroutine's latest interval when it released. It is 0 if another goroutine
	// did that, or if the hold was too short to have any.
	Timeline runtimelink.Handle

	// Handed means that another goroutine has used its connection. What its own goroutine
	// does or waits for then says nothing of when that will be given back.
	Handed bool

	// Unreleased means that it still held when it was seen, so only its acquire is known.
	// If it releases soon, Release is set to the holder as that release saw it.
	Unreleased bool
	Release    atomic.Pointer[Holder]
}

// Resolved returns the most that is known of h by now.
func (h *Holder) Resolved() *Holder {
	if released := h.Release.Load(); released != nil {
		return released
	}
	return h
}

// MaxChain is how many waits of a chain are followed, of those that have ended or of those under way.
const MaxChain = 32

// HolderWait is a holder's own wait for another lock. These make up chains: A waited
// for B, who meanwhile waited for C.
type HolderWait struct {
	Waiter
	By          HoldSegment // its main holder; Who is nil if that is not known
	ChainLength int         // of the longest chain that begins here
	CutShort    bool        // By is left out, because the chain would be longer than MaxChain
}

// SegmentKind says what a HoldSegment stands for.
type SegmentKind uint8

// The kinds of segment.
const (
	// OneHold is a hold by Who.
	OneHold SegmentKind = iota

	// SiteHolds is several holds, by any goroutines, of which only the site is known: that of Who.
	// They lie somewhere in the segment's interval.
	SiteHolds

	// QueuedWriter is no hold. Who stood in the queue of a read-write lock, which kept readers out.
	QueuedWriter
)

// HoldSegment is the part of a hold during which others were waiting for it.
type HoldSegment struct {
	Interval
	Kind SegmentKind
	Who  *Holder

	Holds int           // how many SiteHolds stands for
	Held  time.Duration // how long those took in all

	// ByPermits marks the segments of a gate, where each moment of waiting is divided among the
	// permits in use. Held is then the segment's part of that. For OneHold it is set too, and
	// counts only within the wait that has the segment.
	ByPermits bool
}

// ShareOf returns the part of Held that is in a wait. SiteHolds are taken to be evenly spread.
func (s *HoldSegment) ShareOf(wait Interval) time.Duration {
	overlap := s.Overlap(wait)
	if s.Kind != SiteHolds || overlap == 0 {
		return min(s.Held, overlap)
	}
	part := float64(overlap) / float64(s.Duration())
	return min(time.Duration(part*float64(s.Held)), overlap)
}
