// Package brief has the mutex for lockspan's own critical sections, which run on the
// program's goroutines and last about a microsecond.
package brief

import "sync"

// Mutex always spins before it sleeps. A sync.Mutex does not while other goroutines want the
// processor, and a goroutine that slept would then wait behind all of those, perhaps while it
// holds one of the program's locks.
type Mutex struct{ sync.Mutex }

// Lock locks m.
func (m *Mutex) Lock() {
	const tries = 400 // about 20 µs
	for range tries {
		if m.TryLock() {
			return
		}
		pauseBetweenTries()
	}
	m.Mutex.Lock()
}

// pauseBetweenTries lets about 50 ns pass.
//
//go:noinline
func pauseBetweenTries() {
	for range 150 {
	}
}
