package word

import (
	"math"

	"github.com/lockspan/lockspan/aqs/internal/step"
)

// Pair is two numbers that a lock keeps in four bytes. Go has no smaller atomics.
type Pair struct{ v step.Uint32 }

// Low returns the first number.
func (p *Pair) Low() uint16 { return uint16(p.v.Load()) }

// High returns the second number.
func (p *Pair) High() uint16 { return uint16(p.v.Load() >> 16) }

// SetLow replaces the first number.
func (p *Pair) SetLow(n uint16) {
	both := p.v.Load()
	for !p.v.CompareAndSwap(both, both&^math.MaxUint16|uint32(n)) {
		both = p.v.Load()
	}
}

// TrySetHigh replaces the second number if it is old. It may fail even then.
func (p *Pair) TrySetHigh(old, n uint16) {
	low := uint32(p.Low())
	p.v.CompareAndSwap(uint32(old)<<16|low, uint32(n)<<16|low)
}
