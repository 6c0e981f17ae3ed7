package patch

import "fmt"

// TransactionLock is a call that takes a lock for the length of a transaction, as bbolt's beginTx
// does. Package declare finds these.
type TransactionLock struct {
	File    string
	Line    int
	Call    string // as the source spells it: "db.rwlock.Lock()"
	Pointer string // an expression for the lock's address: "&db.rwlock"
	Shared  bool   // the call is RLock
}

// ForTransactionLocks returns the patch by which each of these calls records its caller's whole
// stack. A lock by itself has room for two return addresses, and those do not lead out of a
// library. The patch is not in the table, since it is made for whichever package has such calls.
func ForTransactionLocks(packageName string, locks []TransactionLock) Patch {
	p := Patch{Files: []string{"package " + packageName + transactionFile}}
	for _, lock := range locks {
		shared := "0 != 0" // the package may have its own false
		if lock.Shared {
			shared = "0 == 0"
		}
		p.Edits = append(p.Edits, Edit{
			File: lock.File,
			Line: lock.Line,
			Old:  lock.Call,
			New:  fmt.Sprintf("_lockspan_keep(%s, %s)", lock.Pointer, shared),
		})
	}
	return p
}

const transactionFile = `
import _lockspan_probe "` + probePath + `"
func _lockspan_keep(l interface{ Lock(); Unlock() }, shared bool) { _lockspan_probe.Keep(l, shared) }
`
