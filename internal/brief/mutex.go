// Package brief has the mutex for lockspan's own critical sections, which run on the
// program's goroutines and last about a microsecond.
package brief

import "sync"

// Mutex spins before it sleeps, which a sync.Mutex does not do while other goroutines
// want the processor. One that slept would wait behind all of those, perhaps holding
// the program's lock.
type Mutex struct{ sync.Mutex }

// Lock locks m.
func (m *Mutex) Lock() {
	const tries = 400 // about 20 µs
	for range tries {
		if m.TryLock() {
			return
		}
		pause()
	}
	m.Mutex.Lock()
}

//go:noinline
func pause() {
	for range 150 {
	}
}
