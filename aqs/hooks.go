package aqs

import "github.com/lockspan/lockspan/aqs/internal/report"

// Hooks is a set of functions to call as locks are used. Any may be nil.
//
// A queued wait produces these events, one at a time and in this order:
//
//	TryAcquire AddWaiter ([TryAcquire] Park Unpark)... then
//	TryAcquire Acquired  or  [TryAcquire] Park CancelAcquire
//
// A waiter that a Cond moves to its lock's queue has no first TryAcquire, and one
// whose policy panics goes straight to CancelAcquire.
//
// Hooks run on the goroutine that uses the lock, so they should be quick, and
// safe for concurrent use. A hook's panic is contained, and the first of each
// set is printed to standard error. A hook may use other locks of this
// package, and that use is not reported. It must not acquire the lock that
// its event is about: give a lock that hooks use DetailOff.
type Hooks struct {
	// TryAcquire fires after an attempt to acquire, with the result in
	// Event.OK. Below DetailAll that is the attempt that led to queueing, and
	// one for each turn at the front of the queue.
	TryAcquire func(Event)

	// AddWaiter fires once, just before a goroutine joins the queue. Exactly one
	// Acquired or CancelAcquire follows. When a Cond moves a waiter to its
	// lock's queue, AddWaiter and the first Park fire on the signaller's
	// goroutine.
	AddWaiter func(Event)

	// Park fires each time that a queued goroutine is about to sleep.
	Park func(Event)

	// Unpark fires on a goroutine that has been woken, once it runs. Its time
	// is that of the waking, so the gap to the next event is scheduling delay.
	Unpark func(Event)

	// CancelAcquire fires when a goroutine has left the queue without
	// acquiring, with the reason in Event.Err.
	CancelAcquire func(Event)

	// Acquired fires while the lock is held: at the end of a queued wait, when
	// a shared acquire overtakes a sleeping waiter, and at DetailAll after
	// every acquire and re-entry.
	Acquired func(Event)

	// Released fires on the releasing goroutine, after the release and before
	// any waiter is woken. It fires if a waiter slept through the hold, and at
	// DetailAll after every release.
	Released func(Event)

	// Signal fires on the goroutine that signals a Cond, once for each waiter
	// that it picks. The event describes that waiter. A Cond's own events are
	// AddWaiter, Park, then Signal and Acquired or else CancelAcquire, and the
	// last of them comes when the waiter has its lock back.
	Signal func(Event)
}

// AddHooks installs h for every lock, after any sets already installed, and
// returns a function that removes it. Both may be called while locks are in
// use. A wait keeps the sets that it began with, so h can still be called
// after its removal, and does not see waits that were already under way.
func AddHooks(h Hooks) (remove func()) {
	inOrderOfPoints := [...]func(Event){
		h.TryAcquire, h.AddWaiter, h.Park, h.Unpark, h.CancelAcquire, h.Signal, h.Acquired, h.Released,
	}
	var set report.Hooks
	for i, hook := range inOrderOfPoints {
		if hook != nil {
			set[i] = func(c report.Call) { hook(eventOf(&c)) }
		}
	}
	return report.AddHooks(set)
}
