// Package aqs provides drop-in replacements for sync.Mutex and its relatives
// that can tell an observer who waited, and for whom.
//
//	var mu aqs.Mutex // was sync.Mutex
//
// [Mutex], [RWMutex] and [Cond] replace their namesakes in package sync, and
// [Semaphore] replaces golang.org/x/sync/semaphore. [ReentrantLock],
// [ReentrantRWLock] and [CountDownLatch] come from Java, as does the queued
// synchronizer beneath them all. [Synchronizer] offers it to primitives of
// your own.
//
// # Four ways to acquire
//
//	Lock()            waits for as long as it takes
//	TryLock()         never waits, and may overtake the queue of a fair lock
//	TryLockFor(d)     waits for at most d, and respects that queue even if d is 0
//	LockContext(ctx)  waits until ctx is done
//
// Even a try does not overtake a waiter that has starved: one that has waited for a
// millisecond and lost again.
//
// A context form returns nil exactly when it acquired. Otherwise its error
// matches ctx.Err() and context.Cause(ctx) under errors.Is, and its text names
// the lock, the time waited and the holder. A context that is already done
// fails even on a free lock. A nil context panics.
//
// # Observing
//
// Package exporters turns waits into spans, logs and metrics with one call.
// [AddHooks] gives the underlying events to code of your own.
//
// # Differences from sync
//
// Zero values, embedding, package initializers, go vet, the race detector,
// testing/synctest and the mutex profile work as with package sync, except as
// follows. For the locks that "lockspan go" swaps in, see docs/production.md.
//
//   - The types are not sync's, so a *Mutex cannot be passed as a *sync.Mutex.
//     Embedding one promotes its extra methods, which can collide with others.
//   - A Mutex or RWMutex takes 24 bytes, aligned to 8, and serves one process.
//     Once it has been waited for it keeps up to 300 bytes more, until it is collected.
//   - A lock that has been named, contended, read by two goroutines at once or read
//     nine deep does not equal a zero one.
//   - Releasing an unheld lock prints its name, and then stops the program with
//     sync's message. The reentrant locks panic instead.
//   - An RWMutex that is copied or moved while read-held, which sync forbids, can
//     lose those holds.
//   - The race detector can miss a race between goroutines that have both waited,
//     even for different locks, and at [DetailAll] between any that lock.
//   - The mutex profile omits timed and cancellable waits, and a Cond waiter's wait
//     for its lock. The goroutine-leak profile omits all waiters, except in a build
//     by "lockspan go". Stack dumps show readers, and some waiters for a very busy
//     Mutex, in sync.RWMutex.Lock.
//   - In a synctest bubble, a timed or cancellable wait blocks on a channel so that
//     fake time advances, and waking it from outside is fatal. Start the observer
//     outside any bubble.
//   - A process whose goroutines are all asleep does not crash while one waits for
//     an observed lock, or while an exporter has a timer or a port. The hang is
//     reported instead.
//
// As with sync, an Unlock may yield its processor to a starved waiter.
//
// # From Java
//
// Most names carry over: getState is State, and getHoldCount is HoldCount.
//
//	tryAcquireShared, returning an int    returns a bool; the wake-up is always passed on
//	isHeldExclusively                     HeldByCaller; the owner is recorded for you
//	lockInterruptibly, tryLock(time)      LockContext, TryLockFor
//	new ReentrantLock(true)               NewFairReentrantLock()
//	ReentrantReadWriteLock                ReentrantRWLock; an upgrade fails at once
//	newCondition, await, signalAll        NewCond, Wait, Broadcast
//	Semaphore                             has a fixed size, so over-releasing panics
//	isLocked, getOwner, getQueuedThreads  fields of Inspect()
//	IllegalMonitorStateException          a panic that names the lock
package aqs
