// Package policy has what differs between the locks: chiefly, when an attempt succeeds. Each lock is
// a [core.Policy], and the methods that implement that are explained there.
//
// It also has the fast paths. One of those calls callsite.Here, which gives the place that the fast
// path returns to. So it is never inlined, and the public method that calls it must always be.
//
// The package runs on the goroutine that uses the lock. The observer calls Describe and SharedHolders
// from its own. It touches the lock, and two tables for the readers of an RWMutex.
package policy
