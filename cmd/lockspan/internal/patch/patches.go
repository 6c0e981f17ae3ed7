// Package patch has the changes that "lockspan go" makes to the standard library.
package patch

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
const Loss = "packages may be initialized in another order, " +
	"requests reach child goroutines through profiler labels, reports show less of what holders do, waits for a sync.Once are not seen, " +
	"a test is failed for no hang but a cycle, records still queued at exit are lost, stack dumps show the observer, " +
	"a deadlock of all goroutines may not crash, and reflect.DeepEqual can tell a used lock from a new one"

// Patch is a change to one package.
type Patch struct {
	Edits []Edit
	Files []string // are added
	Loss  string   // what a build lacks if this alone does not fit
}

// Join returns a patch that makes all of these changes.
func Join(parts ...Patch) (all Patch) {
	for _, part := range parts {
		all.Edits = append(all.Edits, part.Edits...)
		all.Files = append(all.Files, part.Files...)
	}
	return all
}

// Edit replaces text that occurs once in a package. It keeps the number of lines.
type Edit struct {
	Old, New string // "{old}" in New stands for Old
	Optional bool   // some versions lack the text
}

var (
	//go:embed runtime.go.txt
	runtimeFile string
	//go:embed testing.go.txt
	testingFile string
	//go:embed reflect.go.txt
	reflectFile string
	//go:embed sync.go.txt
	syncFile string
	//go:embed syscall.go.txt
	syscallFile string
)

// Standard has the patches by import path.
var Standard = map[string]Patch{
	"runtime": Join(guests, race, exit, initOrder, Patch{Files: []string{runtimeFile}, Edits: []Edit{
		// The fields come last in a goroutine's descriptor, so no other moves.
		{
			Old: "valgrindStackID uintptr",
			New: "{old}; lockspan any; lockspanTest unsafe.Pointer; lockspanLock uintptr; lockspanLeaked uint32; " +
				"lockspanGuest lockspanGuest; lockspanUnseenCalls uint32",
		},
		{Old: "newg.labels = mp.curg.labels", New: "{old}; newg.lockspan, newg.lockspanTest = mp.curg.lockspan, mp.curg.lockspanTest"},
		{Old: "gp.labels = nil", New: "{old}; gp.lockspan, gp.lockspanTest = nil, nil"},
		{
			Old: "return isMarkedOrNotInHeap(gp.waiting.elem.get())",
			New: "if gp.lockspanLock != 0 { return isMarkedOrNotInHeap(unsafe.Pointer(gp.lockspanLock)) }; {old}",
		},
		{Old: "casgstatus(gp, _Gwaiting, _Gleaked)", New: "if lockspanSearching.Load() { gp.lockspanLeaked = work.cycles.Load() } else { {old} }"},
	}}),
	"sync": {Files: []string{syncFile}, Edits: []Edit{
		{Old: "o.m.Lock()", New: "o.lockspanLock()"},
		{Old: "defer o.done.Store(true)", New: "{old}; if lead := o.lockspanJoin(true); lead != nil { defer lead.Done() }"},
	}},
	"syscall": {Files: []string{syscallFile}, Edits: []Edit{
		{Old: "func Close(fd int) (err error) {", New: "{old} lockspanCloses(fd);", Optional: true}, // only on Unix
	}},
	"testing": {Files: []string{testingFile}, Edits: []Edit{
		{Old: "t.runner = callerName(0)", New: "{old}; lockspanEnds := t.lockspanBegins()"},
		{Old: "t.report() // Report after all subtests", New: "lockspanEnds(); {old}"},
		{Old: "func (m *M) Run() (code int) {", New: `{old} if callerName(1) == "main.main" { defer lockspanRan() };`},
		{Old: "m.timer = time.AfterFunc(*timeout, func() {", New: "{old} lockspanTimesOut();"},
	}, Loss: "a fault in the locking fails the run as a whole, and not the test that has it"},
	"reflect": {Files: []string{reflectFile}, Edits: []Edit{
		{Old: "func deepValueEqual(v1, v2 Value, visited map[visit]bool) bool {", New: "{old} if lockspanBothLocks(v1, v2) { return true };"},
	}},
}
