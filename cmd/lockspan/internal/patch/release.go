package patch

import (
	"slices"
	"strings"
)

// checked lists the releases of Go against whose source the [OnCheckedGo] patches have been read
// and tested. It is a variable so that a test can set it with -ldflags=-X.
var checked = "go1.26 go1.27"

// Checked reports whether those patches may be applied to a release, such as "go1.26".
func Checked(release string) bool { return slices.Contains(strings.Fields(checked), release) }

// Tag is the build tag under which package runtimelink calls what those patches add.
const Tag = "lockspan_patched"

// UncheckedLoss says what a build without them lacks.
const UncheckedLoss = "packages may be initialized in another order, " +
	"requests reach child goroutines through profiler labels, " +
	"slow requests are explained only as far as they waited for locks, " +
	"reports show less of what holders do, " +
	"waits for a sync.Once are not seen, " +
	"a test is failed for no hang but a cycle, " +
	"records still queued at exit are lost, " +
	"stack dumps show the observer, " +
	"a deadlock of all goroutines may not crash, " +
	"and reflect.DeepEqual can tell a used lock from a new one"

// registerCore adds a patch to a package of Go's core: the runtime, or another standard package
// that lockspan's own machinery needs.
//
// Those that the locks themselves import, such as runtime and sync, are patched all or none, since
// their patches call one another. If one does not fit, the build starts again as on an unchecked Go.
func registerCore(p Patch) {
	p.When = OnCheckedGo
	p.Unswapped = true
	register(p)
}
