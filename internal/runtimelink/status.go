package runtimelink

import "strings"

// statusByFunction has the functions in which goroutines commonly stop, and the status that a stack
// dump then gives. A goroutine profile has stacks, but no statuses.
var statusByFunction = map[string]string{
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
	return statusByFunction[function]
}
