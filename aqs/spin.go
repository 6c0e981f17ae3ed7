package aqs

import (
	_ "unsafe" // for go:linkname

	"github.com/lockspan/lockspan/aqs/internal/step"
)

// Only the scheduler knows whether spinning would keep another goroutine from
// running. The runtime promises to keep these symbols: go.dev/issue/67401.

//go:linkname canSpin sync.runtime_canSpin
func canSpin(round int) bool

//go:linkname doSpin sync.runtime_doSpin
func doSpin()

// spinRounds is three times sync.Mutex's. A goroutine that parks may leave its
// core idle, and waking a core takes far longer than this.
const spinRounds = 12

// pause lets about a microsecond pass, unless that would keep other work waiting.
// To a test scheduler a retry is only a later arrival, so it sees none.
func pause() bool {
	if step.Exploring() || !canSpin(0) {
		return false
	}
	doSpin()
	return true
}

// spin retries briefly, because most holds are shorter than a park and an
// unpark. Time spent here before queueing does not count as a wait.
func (c *core) spin(p policy, a attempt) bool {
	if !p.spins(a.mode) {
		return false
	}
	for round := 0; round < spinRounds && pause(); round++ {
		if p.tryAcquire(a) {
			return true
		}
	}
	return false
}
