package aqs

// The state word of a lock:
//
//	63                                   8 7       0
//	| holder's goroutine id, or readers  |  flags  |
//
// It is zero when the lock is free and nothing special applies, so one
// compare-and-swap both takes the lock and says who has it. Any flag sends the
// affected operations down the slow path. Semaphore, CountDownLatch and
// Synchronizer need all 64 bits for their count, and keep it beside the word.
//
// Newcomers may barge ahead of a waiter that has been woken and is not yet
// running. That keeps a hot lock in one core's cache, and its price is that
// the waiter can lose. One that loses after waiting for starvationLimit sets
// handOff, and newcomers then queue until it has acquired. The next waiter must
// lose once for itself: if a long queue stayed in hand-off, every operation
// would join it and it would never drain.
//
//	flag           set by                            cleared by
//	wakeFirst      or for the first waiter, to park  whoever then wakes it
//	wakeReader     the same for RWMutex's readers    the same
//	handOff        a starving first waiter           the next waiter to acquire
//	verbose        an acquire at DetailAll           a sole holder, once detail has dropped
//	noted          an acquire that left its context  an exclusive release, or a sole holder
//	writerWaiting  a queued writer of an RWMutex     Unlock, or the last writer to give up
//	readersTurn    RWMutex.Unlock, if readers wait   the next writer to acquire
//	exclusive      an exclusive acquire              its release
//
// The flags are independent: every combination is legal. A flag left set by a
// waiter that has gone costs one slow operation and blocks nobody, except for
// writerWaiting and exclusive, which always have a live owner.
const (
	wakeFirst uint64 = 1 << iota
	wakeReader
	handOff
	verbose
	noted
	writerWaiting
	readersTurn
	exclusive

	payloadShift        = iota
	oneReader    uint64 = 1 << payloadShift

	wakeAny    = wakeFirst | wakeReader
	holderBits = ^(oneReader - 1) | exclusive

	// slowRelease holds the flags that give a release more to do.
	slowRelease = wakeAny | holdMarks
)

// heldBy returns the holder bits for an exclusive hold by goroutine.
func heldBy(goroutine int64) uint64 { return uint64(goroutine)<<payloadShift | exclusive }

// holderOf returns the goroutine that holds w exclusively, or 0.
func holderOf(w uint64) int64 {
	if w&exclusive == 0 {
		return 0
	}
	return int64(w >> payloadShift)
}

// readersOf returns the number of shared holds in w.
func readersOf(w uint64) int64 {
	if w&exclusive != 0 {
		return 0
	}
	return int64(w >> payloadShift)
}
