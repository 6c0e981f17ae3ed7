package runtimelink

import (
	"iter"
	"runtime"
)

// Module goid reads the id at a fixed offset in a runtime structure, and gives a
// wrong answer without complaint when a Go release moves that field.
var trusted = agreesWithRuntime(UncheckedGoroutine)

// Trusted reports whether [UncheckedGoroutine] works in this program.
func Trusted() bool { return trusted }

// Goroutine returns the calling goroutine's id, as stack traces print it.
func Goroutine() int64 {
	if trusted {
		return UncheckedGoroutine()
	}
	return idFromStack()
}

// agreesWithRuntime also tries a second goroutine, because the first one's id
// is 1, which many other fields could hold by chance. That of an iterator is gone when it stops.
func agreesWithRuntime(get func() int64) bool {
	next, stop := iter.Pull(func(yield func(bool) bool) { yield(get() == idFromStack()) })
	defer stop()
	other, _ := next()
	return other && get() == idFromStack()
}

func idFromStack() int64 {
	var buf [40]byte
	header := buf[:runtime.Stack(buf[:], false)]
	var id int64
	for _, c := range header[len("goroutine "):] {
		if c < '0' || c > '9' {
			break
		}
		id = id*10 + int64(c-'0')
	}
	return id
}
