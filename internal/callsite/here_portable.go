//go:build !((amd64 || arm64) && gc && !purego)

package callsite

import "github.com/lockspan/lockspan/internal/goroutine"

// Marks reports whether [Here] gives marks on this platform. Without frame
// pointers one would cost many times what a lock does.
const Marks = false

var layout struct{ base uintptr }

// Here returns the calling goroutine's id, if [Trusted], and the zero Mark.
func Here() (id int64, site Mark) { return goroutine.UncheckedID(), 0 }

// Trusted reports whether [Here] returns the right id in this program.
func Trusted() bool { return goroutine.Trusted() }
