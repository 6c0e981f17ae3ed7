package patch

import "github.com/lockspan/lockspan/internal/source"

// Observed has them by import path. A version that one does not fit is left alone.
var Observed = map[string]Patch{
	"database/sql":                   sql,
	"net/http":                       http,
	"golang.org/x/sync/semaphore":    semaphore,
	"golang.org/x/sync/errgroup":     errgroup,
	"golang.org/x/sync/singleflight": singleflight,
}

// gateTypes lets an edit name these without an import.
const gateTypes = `
import lockspan "` + source.Module + `/aqs/internal/gate"

type (
	lockspanGate  = lockspan.Gate
	lockspanHold  = lockspan.Hold
	lockspanWait  = lockspan.Wait
	lockspanStack = lockspan.Stack
)
`
