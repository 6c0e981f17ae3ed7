package patch

import "github.com/lockspan/lockspan/internal/source"

// This patch lets a lock's fast path find its goroutine and its caller without a call.
func init() {
	registerCore(Patch{Package: "runtime", Files: []string{inlineFile}})
}

const inlineFile = `package runtime

func LockspanGoroutine() int64 { return int64(getg().goid) }
`

// Two packages of the library's stand for packages of Go's, which take their place once the runtime
// is patched.
const (
	AccessorPath = source.Module + "/internal/runtimelink/accessor" // for package runtime
	SysPath      = source.Module + "/internal/runtimelink/sys"      // for internal/runtime/sys
)
