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

// spin retries for about as long as sync.Mutex does, because most holds are
// shorter than a park and an unpark. Time spent here does not count as a wait.
func (c *core) spin(p policy, a attempt) bool {
	if step.Exploring() {
		return false // to a schedule, a retry is only a later arrival
	}
	if !p.spins() {
		return false
	}
	for round := 0; c.word.Load()&handOff == 0 && canSpin(round); round++ {
		doSpin()
		if p.tryAcquire(a) {
			return true
		}
	}
	return false
}
