//go:build lockspan_patched

package runtimelink

import _ "unsafe" // for go:linkname

// Enter begins a guest section: lockspan's own work, on any goroutine. Sections nest.
//
//go:linkname Enter runtime.lockspanEnter
func Enter()

// Leave ends a guest section.
//
//go:linkname Leave runtime.lockspanLeave
func Leave()
