//go:build lockspan_patched

package runtimelink

import _ "unsafe" // for go:linkname

// Patched reports whether "lockspan go" has added to the runtime. If not, the functions
// of this file do nothing.
const Patched = true

// Inherited returns the calling goroutine's field. A goroutine begins with its creator's value.
//
//go:linkname Inherited runtime.lockspanField
func Inherited() any

// SetInherited sets that field.
//
//go:linkname SetInherited runtime.lockspanSetField
func SetInherited(value any)

// Creator returns the goroutine that started the caller, or 0.
//
//go:linkname Creator runtime.lockspanCreator
func Creator() int64

// Look stops one other goroutine for as long as it takes to fill pcs with its stack. It
// also returns its status as a stack dump gives it, or "" if it has exited, and its field.
//
//go:linkname Look runtime.lockspanLook
func Look(goroutine int64, pcs []uintptr) (n int, status string, inherited any)

// WatchOnce has f called by a goroutine that runs the function of a sync.Once, or waits for one
// that does, and Done called on the result afterwards. It is for a package's initialization.
//
//go:linkname WatchOnce sync.lockspanWatchOnce
func WatchOnce(f func(address uintptr, leads bool) interface{ Done() })
