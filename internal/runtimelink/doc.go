// Package runtimelink is all that lockspan knows of the Go runtime's insides. Each way of reaching
// them has a fallback, with the same names, for the builds in which that way is closed:
//
//	what                                            in           the fallback
//	symbols that Go has promised to keep            linked.go    linked_portable.go
//	the goroutine profile, on Go 1.26 and 1.27      stacks.go    stacks_portable.go
//	frame pointers, on amd64 and arm64              frames.go    frames_portable.go
//	weak pointers and cleanups, from Go 1.24        object.go    object_go123.go
//	what "lockspan go" adds (see cmd/lockspan/internal/patch):
//	  to follow and look at goroutines              patched.go   unpatched.go
//	  to read what goroutines have been doing       timeline.go  timeline_unpatched.go
//	  to hide lockspan's work from the program      guest.go     guest_unpatched.go
//	  to find the goroutines of a test that hang    hangs.go     hangs_unpatched.go
//	  to find a lock's caller with no call          returns.go   returns_called.go
//
// The build tag lockspan_portable chooses the first three fallbacks, and purego the third. The
// command sets the tag lockspan_patched when it has patched the runtime.
//
// Packages accessor and sys stand for two of Go's, which the command puts in their place.
//
// It also has two things that are shaped by the scheduler and the processor: [SpinMutex] and [CacheLinePad].
//
// The functions run on the caller's goroutine, which may be any. Those that stop another goroutine,
// or the world, say so.
package runtimelink
