package patch

import _ "embed"

//go:embed runtime_goroutine.go.txt
var goroutineFile string

// This patch lets a goroutine carry its request and its test, and lets lockspan look at other
// goroutines: where one is, whether all are idle, and which can never be woken.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{goroutineFile},
		Edits: []Edit{
			// The fields come last in a goroutine's descriptor, so no other moves.
			{Old: lastFieldOfG, New: "{old}; lockspanInherited any"},       // its request
			{Old: lastFieldOfG, New: "{old}; lockspanTest unsafe.Pointer"}, // the test that it works for
			{Old: lastFieldOfG, New: "{old}; lockspanLock uintptr"},        // the lock that it sleeps for
			{Old: lastFieldOfG, New: "{old}; lockspanLeaked uint32"},       // the last GC cycle that found it leaked

			// A new goroutine inherits from its creator.
			{Old: "newg.labels = mp.curg.labels", New: "{old}; newg.lockspanInherited = mp.curg.lockspanInherited"},
			{Old: "newg.labels = mp.curg.labels", New: "{old}; newg.lockspanTest = mp.curg.lockspanTest"},

			// The descriptor of one that has ended is used again.
			{Old: "gp.labels = nil", New: "{old}; gp.lockspanInherited = nil; gp.lockspanTest = nil"},

			{ // To the search for leaks, a lock's waiter can be woken while the lock is reachable.
				Old: "return isMarkedOrNotInHeap(gp.waiting.elem.get())",
				New: "if gp.lockspanLock != 0 { return isMarkedOrNotInHeap(unsafe.Pointer(gp.lockspanLock)) }; {old}",
			},
			{ // See lockspanSearching.
				Old: "casgstatus(gp, _Gwaiting, _Gleaked)",
				New: "if lockspanSearching.Load() { gp.lockspanLeaked = work.cycles.Load() } else { {old} }",
			},
		},
	})
}

// lastFieldOfG is where a patch adds fields to a goroutine's descriptor.
const lastFieldOfG = "valgrindStackID uintptr"
