// Package patches has the changes that "lockspan go" makes to the standard library.
package patches

import (
	_ "embed"
	"slices"
	"strings"
)

// checked lists the releases of Go against whose source the patches have been read and tested.
var checked = "go1.26 go1.27"

// Fit reports whether the patches may be applied to a release, such as "go1.26".
func Fit(release string) bool { return slices.Contains(strings.Fields(checked), release) }

// Tag is the build tag under which package runtimelink uses them.
const Tag = "lockspan_patched"

// Loss says what a build without them lacks.
const Loss = "requests reach child goroutines through profiler labels, stalls show less of their holders, " +
	"records still queued at exit are lost, stack dumps show the observer, and reflect.DeepEqual can tell a used lock from a new one"

// Patch is a change to one package.
type Patch struct {
	Edits []Edit
	File  string // is added
}

// Edit replaces text that occurs once in a package. It keeps the number of lines, and
// stands for the old text with "&".
type Edit struct{ Old, New string }

var (
	//go:embed runtime.go.txt
	runtimeFile string
	//go:embed reflect.go.txt
	reflectFile string
)

// Standard has the patches by import path.
var Standard = map[string]Patch{
	"runtime": {File: runtimeFile, Edits: []Edit{
		// The field comes last in a goroutine's descriptor, so no other moves.
		{"valgrindStackID uintptr", "&; lockspan any"},
		{"newg.labels = mp.curg.labels", "&; newg.lockspan = mp.curg.lockspan"},
		{"gp.labels = nil", "&; gp.lockspan = nil"},
		{"exithook.Run(code)", "lockspanExiting(code); &"},
		{"func isSystemGoroutine(gp *g, fixed bool) bool {", "& if lockspanObserves(gp) { return true };"},
	}},
	"reflect": {File: reflectFile, Edits: []Edit{
		{"func deepValueEqual(v1, v2 Value, visited map[visit]bool) bool {", "& if lockspanBothLocks(v1, v2) { return true };"},
	}},
}
