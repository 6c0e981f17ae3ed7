// Package runtimelink is all that lockspan knows of the Go runtime's insides.
//
//	what                                        in           its portable twin
//	symbols that Go has promised to keep        linked.go    linked_portable.go
//	frame pointers, on amd64 and arm64          frames.go    frames_portable.go
//	what "lockspan go" adds: see ./patches      patched.go   unpatched.go
//	the same, for being a guest in the process  guest.go     guest_unpatched.go
//
// The build tag lockspan_portable chooses the first two twins, and purego the second.
package runtimelink
