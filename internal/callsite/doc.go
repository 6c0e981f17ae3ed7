// Package callsite captures stacks cheaply, and later tells from them who used a lock.
//
// Capturing runs on the program's goroutines, takes no mutex and allocates nothing. There are two
// forms: a whole stack for a goroutine that is about to wait (stack.go), and two calls packed in one
// word for an acquire that does not wait (packed.go, request_seq.go).
//
// Interpreting symbolizes a stack, and then skips the frames that only pass a call on: lockspan's
// and the runtime's (frame.go), and the program's own wrappers around its locks (wrapper.go). What
// is left begins with the call that a report names (interpret.go). This takes a process-wide mutex,
// so it is for the observer's goroutines. The program's do it only to word an error.
//
// Naming gives each lock (lockname.go) and pool (poolname.go) a name that can be trusted: the same for
// all instances of one field, and different for locks that have nothing in common. The goroutines of the
// program only record stacks for this. The names are worked out when they are asked for, like the rest.
package callsite
