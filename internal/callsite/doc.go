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
package callsite
