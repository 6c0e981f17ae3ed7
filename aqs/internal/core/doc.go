// Package core is the queued synchronizer, after the JDK's AbstractQueuedSynchronizer: one acquire
// loop and one release, to which each lock supplies a [Policy].
//
// It runs on the goroutine that uses the lock, and starts none. It touches the lock, and tables that
// are keyed by the lock's address.
//
// # The way of a wait
//
//	Acquire          acquire.go  tries, and spins if the policy wants to (spin.go)
//	addWaiter        waiter.go   joins the queue
//	acquireLoop      waiter.go   tries whenever it is first in the queue, and otherwise parks
//	park             waiter.go   sleeps
//	unparkSuccessor  release.go  is how a release wakes the first waiter
//	propagate        waiter.go   is how a waiter that leaves passes the wake-up on
//	cancelAcquire    waiter.go   leaves the queue without the lock
//
// # No wake-up is lost
//
// A waiter and a release shake hands through the flag WakeFirst in the lock's word:
//
//	the first waiter    sets WakeFirst, then tries again, then parks
//	a release           changes the state, then reads WakeFirst
//
// One of the two must see the other's write. Whoever clears the flag must wake the waiter that is
// then first. Whoever makes a sleeping node first (by acquiring, by cancelling, or by moving it from
// a Cond) does the waiter's half for it: see propagate.
//
// A release that finds the flag clear does nothing more, even if the queue is long, because the first
// waiter is awake. That is why contention is cheap to observe: hooks see only the holds that somebody
// slept through.
//
// # The layers
//
// A lock is three words, and none is a pointer: flags with the holder's id or a count of readers,
// where the holder acquired, and a few small numbers. All else is in tables by the lock's address,
// and only while it is needed. Each of these packages imports only those above it:
//
//	step     the atomic operations, at which the explorer can switch goroutines
//	word     the flags and counts in a lock's state word
//	queue    the waiters of every lock, and the parkers on which they sleep
//	report   a lock's name and handle; calls to the observer and the hooks
//	gate     pools and limits that are other people's code, and are only reported
//	core     the acquire loop, spinning and conditions
//	policy   what differs between the locks
//	explore  a test scheduler that runs all of those under many interleavings
package core
