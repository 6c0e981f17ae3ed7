//go:build lockspan_explore

package planted

// bug is one replacement in a file of package aqs.
type bug struct {
	name, file     string
	correct, wrong string
	caughtBy       string // a pattern for go test -run, without "TestExplore"
	symptom        string // part of the failure
}

const lostWakeUp = "deadlock: nothing will wake"

var bugs = []bug{
	{
		name: "no recheck before parking", file: "waiter.go",
		correct:  "w.core.word.Or(flags)\n\t\tok = w.policy.tryAcquire(w.node.attempt)",
		wrong:    "w.core.word.Or(flags)",
		caughtBy: "TwoThreadsExcludeEachOther/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "no propagation to shared waiters", file: "waiter.go",
		correct:  "w.core.passOn(w.policy, w.lane)\n\tw.policy.dequeued(w.node.attempt, true)",
		wrong:    "w.core.setFlag(w.lane.wake)\n\tw.policy.dequeued(w.node.attempt, true)",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: lostWakeUp,
	},
	{
		name: "propagation checks the state before it sets the flag", file: "core.go",
		correct:  "c.setFlag(l.wake)\n\tif !p.blocks(next.attempt) {",
		wrong:    "blocked := p.blocks(next.attempt)\n\tc.setFlag(l.wake)\n\tif !blocked {",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: lostWakeUp,
	},
	{
		name: "cancel swallows the wake-up", file: "waiter.go",
		correct:  "if w.lane.cancel(w.node) {\n\t\tw.core.passOn(w.policy, w.lane)\n\t}",
		wrong:    "w.lane.cancel(w.node)",
		caughtBy: "CancelInAnyPositionRacingAReleaseLosesNobody/^xw$/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "cancel decides that it is not first too early", file: "queue.go",
		correct:  "n.cancelled.Store(true)\n\tq.departed.Add(1)\n\tn.unlink()\n\treturn q.isFirst(n)",
		wrong:    "wasFirst = q.isFirst(n)\n\tn.cancelled.Store(true)\n\tq.departed.Add(1)\n\tn.unlink()\n\treturn wasFirst",
		caughtBy: "CancelInAnyPositionRacingAReleaseLosesNobody/^xxw$/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "adjacent cancels link each other back in", file: "queue.go",
		correct:  "if !left.cancelled.Load() && !right.removable() {",
		wrong:    "if left != nil {",
		caughtBy: "AdjacentCancelsLeaveNoNodeLinked/^wxxw$", symptom: "nodes are linked",
	},
	{
		name: "unlinking waits for a cancelled tail to go", file: "queue.go",
		correct:  "!left.cancelled.Load() && !right.removable()",
		wrong:    "!left.cancelled.Load() && !right.cancelled.Load()",
		caughtBy: "CancelInAnyPositionRacingAReleaseLosesNobody/^xx$/^Mutex$", symptom: "livelock",
	},
	{
		name: "an arrival leaves a cancelled tail linked", file: "queue.go",
		correct:  "if last.cancelled.Load() {",
		wrong:    "if false {",
		caughtBy: "CrowdKeepsEveryInvariant/^Mutex$", symptom: "still linked",
	},
	{
		name: "a panicking policy stays queued", file: "waiter.go",
		correct:  "if !w.left {",
		wrong:    "if false {",
		caughtBy: "PolicyPanicReachesItsCallerAndTheQueueMovesOn", symptom: "QueueLength:1",
	},
	{
		name: "permits are taken without a compare-and-swap", file: "semaphore.go",
		correct:  "if s.held.CompareAndSwap(held, held+a.count) {",
		wrong:    "if s.held.Add(a.count); true {",
		caughtBy: "TwoThreadsExcludeEachOther/^Semaphore$", symptom: "exclusion is broken",
	},
	{
		name: "a release of permits overwrites another", file: "semaphore.go",
		correct:  "if s.held.CompareAndSwap(held, held-n) {",
		wrong:    "if s.held.Store(held - n); true {",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: "released more than held",
	},
	{
		name: "a fair lock barges", file: "core.go",
		correct:  "return fair && a.standing == arriving && c.QueueLength() > 0",
		wrong:    "return fair && a.standing == arriving && c.word.Load()&wakeFirst != 0",
		caughtBy: "FairLockServesInOrderOfArrival/^FairReentrantLock$", symptom: "overtook a waiter",
	},
	{
		name: "no hand-off to a starving waiter", file: "waiter.go",
		correct:  "flags |= handOff",
		wrong:    "",
		caughtBy: "StarvingWaiterIsNotOvertakenAgain/^Mutex$", symptom: "served in the order",
	},
	{
		name: "hand-off outlives a cancelled waiter", file: "core.go",
		correct:  "if c.QueueLength() > 0 {\n\t\t\treturn true\n\t\t}\n\t\tc.word.And(^handOff)",
		wrong:    "return true",
		caughtBy: "StarvingWaiterThatCancelsBlocksNobody/^Mutex$", symptom: "cannot be had",
	},
	{
		name: "a cancelled writer goes on blocking readers", file: "rwmutex_policy.go",
		correct:  "rw.word.And(^writerWaiting)",
		wrong:    "",
		caughtBy: "CancelledWriterLetsReadersIn/^RWMutex$", symptom: lostWakeUp,
	},
	{
		name: "a cancelled writer clears the flag of the next", file: "rwmutex_policy.go",
		correct:  "h.main.unparkSuccessor()",
		wrong:    "",
		caughtBy: "WriterStillBlocksReadersAfterAnotherCancels", symptom: "passed a sleeping writer",
	},
	{
		name: "a cancelled reader takes its turn with it", file: "rwmutex_policy.go",
		correct:  "rw.passOn(rw, h.mainLane())",
		wrong:    "",
		caughtBy: "CancelledReaderGivesItsTurnToTheWriter", symptom: lostWakeUp,
	},
	{
		name: "a writer trusts a word that has changed and changed back", file: "rwmutex_policy.go",
		correct:  "w&readersTurn == 0 || rw.confirmWrite()",
		wrong:    "true",
		caughtBy: "SlowWriterDoesNotOvertakeALaterBatchOfReaders", symptom: "overtook a reader",
	},
	{
		name: "a release for another goroutine erases its next hold", file: "synchronizer_policy.go",
		correct:  "if holderOf(holder) != goroutine.ID() {",
		wrong:    "if goroutine.ID() == 0 {",
		caughtBy: "AnotherGoroutineCanReleaseToTheHolder/^Synchronizer$", symptom: "while held once",
	},
	{
		name: "cancel swallows a signal", file: "cond_wait.go",
		correct:  "signalled = s.parker().park(nil)",
		wrong:    "s.parker().park(nil)",
		caughtBy: "SignalRacingACancelWakesExactlyOne/^WrappedMutex$", symptom: "one signal woke []",
	},
	{
		name: "a wait unlocks before it is listed", file: "cond_wait.go",
		correct:  "c.sleepers.add(s)\n\tc.suspend(s, &hold)",
		wrong:    "c.suspend(s, &hold)\n\tc.sleepers.add(s)",
		caughtBy: "SignalRacingAWaitIsNotLost/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a signal moves a waiter to a free lock and leaves it asleep", file: "waiter.go",
		correct:  "c.passOn(p, l)",
		wrong:    "_ = p\n\tc.setFlag(l.wake)",
		caughtBy: "SignalWithoutTheLockReachesAWaiterThatStillHoldsIt/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a wait ends with whatever hooks are installed by then", file: "waiter.go",
		correct:  "w.reportCancelled(cause)",
		wrong:    "w.hooks, _ = w.core.side.Load().listeners()\n\tw.reportCancelled(cause)",
		caughtBy: "EveryReportedWaitEndsOnceWhenHooksAreSwitched/^process_off$", symptom: "an AddWaiter and no end",
	},
}
