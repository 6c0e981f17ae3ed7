package follow

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/callsite"
)

const (
	buckets   = 2048
	perBucket = 16
)

// tops has the latest node of each goroutine, for other goroutines to read, and
// for its own when a profiler has replaced its labels.
var tops [buckets]bucket

// bucket seats the goroutines that hash to it. Nothing says when a goroutine
// exits, so each keeps its seat until another needs it.
type bucket struct {
	_     cacheline.Pad
	mu    sync.Mutex // for taking a seat
	next  int        // the seat that was taken longest ago
	seats [perBucket]seat
}

// A seat may change hands at any moment: believe only the goroutine of its top.
type seat struct {
	ticket atomic.Int64 // its goroutine, times callsite.Tags, plus the tag last issued when it sat down
	top    link         // nil once vacated
}

func (s *seat) firstTag() callsite.Tag { return callsite.Tag(s.ticket.Load() & (callsite.Tags - 1)) }

// advance puts n in the place of last, or in another seat if s is nil or has changed hands.
// Should it do so at this very moment, both goroutines are without one until their next span.
func (s *seat) advance(last, n *node) {
	if s != nil && s.top.load() == last {
		s.top.publish(n)
	} else {
		takeSeat(n)
	}
}

func bucketOf(goroutine int64) *bucket { return &tops[uint64(goroutine)%buckets] }

// seatOf returns the one seat that has a goroutine's ticket, or nil.
func (b *bucket) seatOf(goroutine int64) *seat {
	for i := range b.seats {
		if ticket := b.seats[i].ticket.Load(); ticket&^(callsite.Tags-1) == goroutine*callsite.Tags {
			return &b.seats[i]
		} else if ticket == 0 {
			break // seats are first taken in order
		}
	}
	return nil
}

// latest returns a goroutine's latest node. Without a seat, its labels may tell. A seat
// without a node is one that it has vacated.
func latest(goroutine int64, labels unsafe.Pointer) (*seat, *node) {
	if s := bucketOf(goroutine).seatOf(goroutine); s != nil {
		if n := s.top.load(); n == nil || n.goroutine() == goroutine {
			return s, n
		}
	}
	if n := nodeAt(labels); n != nil && n.goroutine() == goroutine {
		return nil, n
	}
	return nil, nil
}

// takeSeat seats n's goroutine where its ticket still is, or else in another's place.
func takeSeat(n *node) {
	goroutine := n.goroutine()
	b := bucketOf(goroutine)
	b.mu.Lock()
	defer b.mu.Unlock()
	s := b.seatOf(goroutine)
	if s == nil {
		s = b.evict()
	}
	s.top.publish(n)
	s.ticket.Store(goroutine*callsite.Tags + int64(n.issued()))
}

// evict returns the seat of a goroutine that has no open span, or else of the one that
// came first.
func (b *bucket) evict() *seat {
	for range perBucket {
		if b.seats[b.next].top.load().standing() == nil {
			break
		}
		b.next = (b.next + 1) % perBucket
	}
	s := &b.seats[b.next]
	b.next = (b.next + 1) % perBucket
	return s
}

// vacate lets go of the nodes of a goroutine whose first request is over. That is the last
// for most, and their nodes would lie scattered over the heap until the seat is next taken.
// The ticket is all that the goroutine needs if it does go on.
func vacate(goroutine int64) {
	if s, last := latest(goroutine, nil); last != nil && last.issued() == s.firstTag() && last.standing() == nil {
		s.top.replace(last, nil)
	}
}
