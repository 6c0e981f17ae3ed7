//go:build go1.26 && !go1.28 && !lockspan_portable

package runtimelink

import (
	"runtime"
	"unsafe"
)

// HasStacks reports whether Stacks works. The runtime makes no promise of the symbol that it
// uses, so this file is only for the releases of Go that have been checked.
const HasStacks = true

// stackRecord is internal/profilerecord.StackRecord.
type stackRecord struct{ stack []uintptr }

//go:linkname goroutineProfile runtime.pprof_goroutineProfileWithLabels
func goroutineProfile(records []stackRecord, labels []unsafe.Pointer) (n int, ok bool)

// Stacks returns those of the goroutine profile, for which it briefly stops the world. The public ways
// to them fall short: package runtime keeps only 32 calls, and package pprof adds 300 KB to a program.
func Stacks() (stacks [][]uintptr) {
	for n := runtime.NumGoroutine(); ; {
		records := make([]stackRecord, n+n/8+10) // more may start meanwhile
		var fits bool
		n, fits = goroutineProfile(records, nil)
		if !fits {
			continue
		}
		for _, r := range records[:n] {
			stacks = append(stacks, r.stack)
		}
		return stacks
	}
}
