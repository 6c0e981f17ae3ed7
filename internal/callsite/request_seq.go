package callsite

import "sync/atomic"

// RequestSeq is a request's sequence number on its goroutine. 0 is no request's.
//
// It answers one question: did a goroutine take a lock in the request that it is serving, or did an
// earlier request leak that lock? A timestamp would tell, but an acquire cannot afford to read the
// clock. So a goroutine adds one to a counter as it begins each request, and an acquire copies the
// counter's low bits into its packed call site. A hold is of a request, or of a later one, if its
// number is not less than that request's.
//
// Go has no storage for each goroutine, so goroutines whose ids have the same low bits share a
// counter. A request's holds may therefore have a somewhat higher number than the request has.
type RequestSeq uint32

const (
	// NumRequestSeqs is how many sequence numbers a packed call site can tell apart. They wrap around.
	NumRequestSeqs = 1 << (64 - seqShift)

	// maxSeqLag is by how much a hold's number may exceed its request's, that is, how many requests
	// other goroutines may begin on the same counter meanwhile. A wider window would mistake more
	// old leaks, whose numbers have wrapped around, for holds of the present request.
	maxSeqLag = 64
)

var counters [4096]struct {
	atomic.Uint32
	_ [60]byte // to a cache line
}

func counterOf(goroutine int64) *atomic.Uint32 {
	return &counters[uint64(goroutine)%uint64(len(counters))].Uint32
}

// NextRequestSeq returns the number of a request that goroutine begins. It skips those whose low bits are
// zero, which a packed call site would show as unknown.
func NextRequestSeq(goroutine int64) RequestSeq {
	for {
		seq := RequestSeq(counterOf(goroutine).Add(1))
		if seq%NumRequestSeqs != 0 {
			return seq
		}
	}
}

// MadeSince reports whether goroutine made m during or after the request that has this number.
func (m Packed) MadeSince(request RequestSeq, goroutine int64) bool {
	made := RequestSeq(m >> seqShift)
	if request == 0 || made == 0 {
		return false
	}
	// m cannot be further ahead of the request than the counter has moved since. If it seems to
	// be, it is really behind, and the subtraction has wrapped around.
	ahead := (made - request) % NumRequestSeqs
	moved := RequestSeq(counterOf(goroutine).Load()) - request
	return ahead <= min(moved, maxSeqLag)
}
