// Package observed has the patches by which other people's pools, gates and flights say who
// waits, takes and gives back, and net/http which request a goroutine serves. Each package
// keeps its own code, order and errors.
//
// A patch calls no method of a context, an error or a span that the package would not call, and
// synchronizes only inside package gate, which hides that from the race detector. A goroutine
// blocks in the package's own function, by which leak checkers know it.
package observed

import (
	"github.com/lockspan/lockspan/cmd/lockspan/internal/library"
	"github.com/lockspan/lockspan/internal/runtimelink/patches"
)

// Patches has them by import path. A version that one does not fit is left alone.
var Patches = map[string]patches.Patch{
	"database/sql":                   sql,
	"net/http":                       http,
	"golang.org/x/sync/semaphore":    semaphore,
	"golang.org/x/sync/errgroup":     errgroup,
	"golang.org/x/sync/singleflight": singleflight,
}

// gateTypes lets an edit name these without an import.
const gateTypes = `
import lockspan "` + library.Module + `/aqs/internal/gate"

type (
	lockspanGate  = lockspan.Gate
	lockspanHold  = lockspan.Hold
	lockspanWait  = lockspan.Wait
	lockspanStack = lockspan.Stack
)
`
