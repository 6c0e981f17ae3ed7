package callsite

import "sync/atomic"

// Tick counts the requests that a goroutine has begun. An acquire reads no clock, so its
// tick is all that tells a hold of the present request from one that an earlier request leaked.
//
// Go has no storage for each goroutine, so those with the same low bits share a counter.
// The zero Tick is no request's.
type Tick uint32

const (
	// Ticks is how many a Mark can tell apart.
	Ticks = 1 << (64 - tickShift)

	// MaxLag is how many later requests on its counter a request can live through and still
	// know its own new holds. A wider window would take in more of the leaks whose ticks
	// have come round again.
	MaxLag = 64
)

var counters [4096]struct {
	atomic.Uint32
	_ [60]byte // to a cache line
}

func counterOf(goroutine int64) *atomic.Uint32 {
	return &counters[uint64(goroutine)%uint64(len(counters))].Uint32
}

// NextTick is for a goroutine that begins a request.
func NextTick(goroutine int64) Tick {
	for {
		if t := Tick(counterOf(goroutine).Add(1)); t%Ticks != 0 {
			return t
		}
	}
}

// Since reports whether goroutine made m during or after the request that began at t.
func (m Mark) Since(t Tick, goroutine int64) bool {
	made, now := Tick(m>>tickShift), Tick(counterOf(goroutine).Load())
	return t != 0 && made != 0 && (made-t)%Ticks <= min(now-t, MaxLag)
}
