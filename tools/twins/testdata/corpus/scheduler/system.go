package main

// #include "system.h"
import "C"

import (
	"fmt"
	"os/exec"
	"runtime"
	"runtime/cgo"
	"syscall"
	"time"

	"example.com/corpus/twin"
)

func sleepInTheKernel(d time.Duration) { C.sleep_for(C.long(d)) }

// A system call is given the address of a buffer on the stack, which must not move meanwhile.
func (cases) ASystemCallBlocks() {
	var pipe [2]int
	twin.Check(syscall.Pipe(pipe[:]))
	repeat(func() string {
		time.AfterFunc(long, func() {
			runtime.GC()
			syscall.Write(pipe[1], []byte("text"))
		})
		var buffer [4]byte
		n, err := syscall.Read(pipe[0], buffer[:])
		_, wrongEnd := syscall.Read(pipe[1], buffer[:])
		return fmt.Sprintln(n, err, string(buffer[:]), wrongEnd)
	})
}

// Between a fork and an exec, a goroutine must not be asked to grow its stack.
func (cases) ABusyGoroutineForks() {
	repeat(func() string {
		spin(long)
		out, err := exec.Command("echo", "child").Output()
		return fmt.Sprintf("%q %v", out, err)
	})
}

func (cases) CKeepsItsErrno() {
	repeat(func() string {
		_, err := C.fail_after(C.long(long))
		return fmt.Sprint(err)
	})
}

//export callBack
func callBack(f C.uintptr_t) { cgo.Handle(f).Value().(func())() }

// throughC has C call f, on this thread or on a new one of its own.
func throughC(onNewThread bool, f func()) {
	handle := cgo.NewHandle(f)
	defer handle.Delete()
	if onNewThread {
		C.call_on_new_thread(C.uintptr_t(handle))
	} else {
		C.call(C.uintptr_t(handle))
	}
}

// waitInCallbacks waits in each way, below two calls from C.
func waitInCallbacks(onNewThread bool) string {
	reply := make(chan string, 2)
	throughC(onNewThread, func() {
		throughC(false, func() {
			deep(2000, func() { time.Sleep(long) })
			sleepInTheKernel(long)
			runtime.GC()
			reply <- compute()
		})
		sleepInTheKernel(long)
	})
	return <-reply
}

func (cases) CCallsBack() { repeat(func() string { return waitInCallbacks(false) }) }

func (cases) AThreadOfCCallsBack() { repeat(func() string { return waitInCallbacks(true) }) }
