package auto

import _ "unsafe" // for go:linkname

// atExit has f run when main returns, and by each call of os.Exit, before the runtime's
// own exit hooks and outside their lock.
//
//go:linkname atExit internal/runtime/exithook.AtExit
func atExit(f func(code int))
