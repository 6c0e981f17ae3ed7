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
			{Old: "valgrindStackID uintptr", New: "{old}" + fieldsOfG}, // last, so that no other field moves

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
				New: "if lockspanSearching.Load() { gp.lockspanLeaked = true } else { {old} }",
			},
		},
	})
}

// fieldsOfG is all that the patches add to a goroutine's descriptor. These 56 bytes fill its size
// class, so one more would cost each goroutine 64.
const fieldsOfG = "; lockspanInherited unsafe.Pointer" + // its request
	"; lockspanTest unsafe.Pointer" + // the test that it works for
	"; lockspanLock uintptr" + // the lock that it sleeps for
	"; lockspanTime lockspanTime" +
	"; lockspanToken lockspanToken" +
	"; lockspanUnseenCalls lockspanCallCount" + // see runtime_race.go; it takes no room without the detector
	"; lockspanGuest lockspanGuest" +
	"; lockspanLeaked bool" // see lockspanSearching
