//go:build unix

package aqs_test

import (
	"syscall"
	"testing"
)

func TestLocksWorkInMappedMemory(t *testing.T) {
	memory, err := syscall.Mmap(-1, 0, 4096, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { wantError(t, syscall.Munmap(memory), nil) })
	wantLocksToWorkIn(t, memory)
}
