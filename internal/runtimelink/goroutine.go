package runtimelink

import (
	"iter"
	"runtime"
)

// trusted is the result of checking module goid as the program starts. That module reads the id at
// a fixed offset in a runtime structure, and gives a wrong answer without complaint when a Go release
// moves the field.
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

// agreesWithRuntime reports whether get returns the id that a stack trace prints. It also tries a
// second goroutine, because the first one's id is 1, which many other fields could hold by chance.
func agreesWithRuntime(get func() int64) bool {
	agrees := func() bool { return get() == idFromStack() }

	// iter.Pull runs the function on another goroutine. Unlike that of a go statement, it is sure
	// to be gone once stop has returned, so the program never sees it.
	next, stop := iter.Pull(func(yield func(bool) bool) { yield(agrees()) })
	defer stop()
	agreesOnAnother, _ := next()
	return agreesOnAnother && agrees()
}

// idFromStack parses the first line of a stack trace: "goroutine 12 [running]:".
func idFromStack() int64 {
	var buf [40]byte
	n := runtime.Stack(buf[:], false)
	var id int64
	for _, c := range buf[len("goroutine "):n] {
		if c < '0' || c > '9' {
			break
		}
		id = id*10 + int64(c-'0')
	}
	return id
}
