// Package probe is how package aqs talks to lockspan's own observer, in package trace. Neither imports
// the other's insides, and both import this.
//
//	probe.go  the Observer, and the variables through which packages reach into aqs
//	event.go  what the observer is told, and what it may ask of a lock
//	gate.go   the same for a gate: a pool or a limit that is other people's code
//	lock.go   a lock's identity
//	kinds.go  what each kind of lock is like
//	guard.go  the re-entry guard, under which the program's own code is run
//
// The observer listens at the same points as aqs.Hooks. But it is trusted, so its calls need no guard,
// and it is told facts that are not part of the public API. It is called on the goroutine that uses a
// lock. It never sees a caller's context, except to ask it for its span.
package probe
