// Package scratch has assembly, which a package that uses cgo cannot.
package scratch

// Call calls f with a number in the frame pointer's register.
func Call(number int, f func())

func call(f func()) { f() }
