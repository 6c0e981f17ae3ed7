package runtimelink

import (
	"reflect"
	"runtime"
	"strings"
)

// ReturnBits is the width of each place that [Returns] gives.
const ReturnBits = 27

// CodeBase is the address of code that the linker puts before all of the program's own.
var CodeBase = reflect.ValueOf(runtime.Gosched).Pointer()

// blockers are the functions in which goroutines commonly sleep, and what a stack dump
// calls that.
var blockers = map[string]string{
	"runtime.chanrecv":       "chan receive",
	"runtime.chansend":       "chan send",
	"runtime.selectgo":       "select",
	"runtime.block":          "select (no cases)",
	"runtime.netpollblock":   "IO wait",
	"runtime.cgocall":        "syscall",
	"time.Sleep":             "sleep",
	"sync.(*Cond).Wait":      "sync.Cond.Wait",
	"sync.(*WaitGroup).Wait": "sync.WaitGroup.Wait",
	"sync.(*Mutex).Lock":     "sync.Mutex.Lock",
	"sync.(*RWMutex).Lock":   "sync.RWMutex.Lock",
	"sync.(*RWMutex).RLock":  "sync.RWMutex.RLock",
	"runtime.asyncPreempt2":  "runnable",
	"runtime.Gosched":        "runnable",
}

// StatusIn returns the status of a goroutine that is in function, or "" if that does not tell.
func StatusIn(function string) string {
	if strings.HasPrefix(function, "syscall.Syscall") {
		return "syscall"
	}
	return blockers[function]
}
