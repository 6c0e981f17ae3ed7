package runtimelink

import "sync"

// SpinMutex is for the critical sections of lockspan itself, which last about a microsecond.
//
// It always spins before it sleeps. A sync.Mutex does not while other goroutines want the
// processor, and a goroutine that slept would then wait behind all of those, perhaps while it
// holds one of the program's locks.
type SpinMutex struct{ sync.Mutex }

// Lock locks m.
func (m *SpinMutex) Lock() {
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
