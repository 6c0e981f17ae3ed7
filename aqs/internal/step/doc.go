// Package step names every operation at which goroutines in package aqs can affect each other.
//
// In a normal build each is the standard operation and nothing more (step.go). With the tag
// lockspan_explore each first yields to a test scheduler, if one is in charge of the calling goroutine
// (scheduled.go). So the explorer checks the very code that is shipped.
//
// Everything here runs on the caller's goroutine, and touches only its arguments.
package step
