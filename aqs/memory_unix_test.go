//go:build linux || darwin

package aqs_test

import (
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"testing"
	"unsafe"
)

const readWrite = syscall.PROT_READ | syscall.PROT_WRITE

func mapPage(t *testing.T) []byte {
	memory, err := syscall.Mmap(-1, 0, 4096, readWrite, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { wantError(t, syscall.Munmap(memory), nil) })
	return memory
}

func TestLocksWorkInMappedMemory(t *testing.T) { wantLocksToWorkIn(t, mapPage(t)) }

func TestNextHolderMayUnmapALockWhileItsReleaseIsUnderWay(t *testing.T) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	memory := mapPage(t)
	locks := (*plainLocks)(unsafe.Pointer(unsafe.SliceData(memory)))
	for _, l := range []lock{&locks.mu, &locks.rw} {
		for range scaled(20_000) {
			var started atomic.Bool
			unmapped := make(chan error)
			l.Lock()
			l.TryLockFor(1) // the release then has a waiter to see to
			go func() {
				for started.Store(true); !l.TryLock(); {
					runtime.Gosched()
				}
				l.Unlock()
				unmapped <- syscall.Mprotect(memory, syscall.PROT_NONE)
			}()
			for !started.Load() {
				runtime.Gosched()
			}
			l.Unlock()
			wantError(t, <-unmapped, nil)
			wantError(t, syscall.Mprotect(memory, readWrite), nil)
		}
	}
}
