// Package gate tells the observer of a pool, a limit or a single flight that is somebody else's code.
// That code says when a goroutine waits, takes and gives back, and the observer sees a shared lock with
// so many permits. Nothing here blocks, or decides who goes next.
//
//	hold.go     permits that come back with the object that stands for them, such as a connection
//	counted.go  permits that come back as a bare number, as a semaphore's do
//	takers.go   how those are found by goroutine
//	wait.go     the waits
//	meter.go    how the waiting is divided among the holders
//	once.go     a gate for each sync.Once that is running
//
// It runs on the program's goroutines, and the observer also reads a gate from its own. Each entry point
// is a guest section, so that the race detector takes none of its synchronization for the program's. It
// calls none of the program's code, except in [Read].
//
// The patches of "lockspan go" call this package by its exported names.
package gate
