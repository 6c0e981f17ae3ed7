// Package report has what is needed to report on a lock, and not to operate it:
//
//	identity.go, handle.go  the lock's name, and what is kept of it between waits
//	notes.go                the span and context of a hold, from its acquire to its release
//	listeners.go, wait.go   the observer and the hooks, and the calls to them
//	locals.go               the data that hooks attach to a lock or a wait
//
// Nothing here decides who may acquire: a lost entry costs a name or a span, and never a wake-up.
//
// It runs on the goroutine that uses the lock, apart from a cleanup that forgets a handle. Of the
// lock it touches only the Identity. It runs the program's code, in hooks and contexts, only under
// the guard of package probe.
package report
