//go:build lockspan_explore

package explore_test

// bug is one replacement in a file under aqs/internal.
type bug struct {
	name, file     string
	correct, wrong string
	caughtBy       string // a pattern for go test -run, without "TestExplore"
	symptom        string // part of the failure
}

const (
	lostWakeUp      = "deadlock: nothing will wake"
	brokenExclusion = "exclusion is broken"
)

var bugGroups = [][]bug{wakeUpBugs, queueBugs, policyBugs, stripeBugs, reportBugs}

// wakeUpBugs break the handshake around the wake flag.
var wakeUpBugs = []bug{
	{
		name: "no recheck before parking", file: "core/waiter.go",
		correct:  "if w.policy.TryAcquire(w.request.Attempt) {\n\t\t\t\tbreak",
		wrong:    "if false {\nbreak",
		caughtBy: "TwoThreadsExcludeEachOther/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a waiter offers its parker only after the handshake", file: "core/waiter.go",
		correct:  "\t\tw.offerParker()\n\t\tfirst := w.node.IsFirst()\n\t\tif first {\n\t\t\tw.requestWake()\n\t\t\tif w.policy.TryAcquire(w.request.Attempt) {\n\t\t\t\tbreak\n\t\t\t}\n\t\t}",
		wrong:    "first := w.node.IsFirst()\nif first {\nw.requestWake()\nif w.policy.TryAcquire(w.request.Attempt) {\nbreak\n}\n}\nw.offerParker()",
		caughtBy: "TwoThreadsExcludeEachOther/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a waiter that lost to a barger does not set the wake flag again", file: "core/waiter.go",
		correct:  "if first {\n\t\t\tw.requestWake()",
		wrong:    "if first {",
		caughtBy: "WaiterThatLosesToABargerIsWokenAgain/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a waiter that acquires sets no wake flag for the next", file: "core/waiter.go",
		correct:  "\tw.core.setWakeFlags(w.report.Handle, word.WakeFirst, w.now)\n",
		wrong:    "",
		caughtBy: "ArrivalsRacingAReleaseAreAllServed/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "no propagation to shared waiters", file: "core/waiter.go",
		correct:  "if w.policy.Blocks(next.Mode, next.Count) {",
		wrong:    "if true {",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: lostWakeUp,
	},
	{
		name: "propagation checks the state before it sets the flag", file: "core/waiter.go",
		correct:  "w.core.setWakeFlags(w.report.Handle, word.WakeFirst, w.now)\n\tif w.policy.Blocks(next.Mode, next.Count) {",
		wrong:    "blocked := w.policy.Blocks(next.Mode, next.Count)\nw.core.setWakeFlags(w.report.Handle, word.WakeFirst, w.now)\nif blocked {",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: lostWakeUp,
	},
	{
		name: "the last reader clears the wake flag and wakes nobody", file: "core/release.go",
		correct:  "r.wakeFirst = r.Remaining == 0 && w.Has(word.WakeFirst)",
		wrong:    "",
		caughtBy: "LastOfTheGatheredReadersWakesTheWriter", symptom: lostWakeUp,
	},
	{
		name: "a reader clears the wake flag of a waiter that has just joined", file: "core/acquire.go",
		correct:  "if q.Len() == 0 {",
		wrong:    "if true {",
		caughtBy: "ReaderThatClearsStaleFlagsLosesNoNewWaiter", symptom: lostWakeUp,
	},
	{
		name: "the wake flag of a reader that gave up stays for good", file: "core/acquire.go",
		correct:  "c.Word.Clear(word.Wake)",
		wrong:    "c.Word.Clear(word.WakeFirst)",
		caughtBy: "ReaderAndWriterThatBothCancelLeaveTheFastPathsOpen/^RWMutex$", symptom: "the fast paths stay closed",
	},
	{
		name: "cancel swallows the wake-up", file: "core/waiter.go",
		correct:  "if w.node.IsFirst() {\n\t\tnext = w.propagate(q)\n\t}",
		wrong:    "",
		caughtBy: "CancelInAnyPositionRacingAReleaseLosesNobody/^xw$/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "cancel decides that it is not first too early", file: "core/waiter.go",
		correct:  "bool {\n\tq := queue.Open(w.core.Address())\n\tw.dequeued = w.node.Queued()\n\tif w.dequeued {\n\t\tq.Remove(&w.node)\n\t}\n\tq.Close()",
		wrong:    "bool {\nfirst := w.node.IsFirst()\nq := queue.Open(w.core.Address())\nw.dequeued = w.node.Queued()\nif w.dequeued {\nq.Remove(&w.node)\n}\nq.Close()\nif !first {\nreturn w.dequeued\n}",
		caughtBy: "CancelInAnyPositionRacingAReleaseLosesNobody/^xxw$/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a panicking policy stays queued", file: "core/waiter.go",
		correct:  "if !w.dequeued && !w.cancelAcquire",
		wrong:    "if false && !w.cancelAcquire",
		caughtBy: "PolicyPanicReachesItsCallerAndTheQueueMovesOn", symptom: "QueueLength:1",
	},
	{
		name: "cancel swallows a signal", file: "core/condition.go",
		correct:  "signalled = s.waiter.parker.Park(nil)",
		wrong:    "s.waiter.parker.Park(nil)",
		caughtBy: "SignalRacingACancelWakesExactlyOne/^WrappedMutex$", symptom: "one signal woke []",
	},
	{
		name: "a wait unlocks before it is listed", file: "core/condition.go",
		correct:  "c.mu.Lock()\n\tc.waiters.Add(s, &s.link)\n\tc.unlockList()\n\tc.fullyRelease(s)",
		wrong:    "c.fullyRelease(s)\nc.mu.Lock()\nc.waiters.Add(s, &s.link)\nc.unlockList()",
		caughtBy: "SignalRacingAWaitIsNotLost/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a signal moves a waiter to a lock that has just come free", file: "core/waiter.go",
		correct:  "self = w.propagate(q)",
		wrong:    "",
		caughtBy: "MovedWaiterSharesTheQueueWithOthers/^Mutex$", symptom: lostWakeUp,
	},
}

// queueBugs break the giving back of a queue, or the sharing of its bucket.
var queueBugs = []bug{
	{
		name: "an empty queue is not given back", file: "queue/queue.go",
		correct:  "case was > 0 && now == 0:",
		wrong:    "case false:",
		caughtBy: "TwoThreadsExcludeEachOther/^Mutex$", symptom: "has not been given back",
	},
	{
		name: "a queue is given back with readers in it", file: "queue/queue.go",
		correct:  "return q.Waiters.Len() + q.Readers.Len()",
		wrong:    "return q.Waiters.Len()",
		caughtBy: "AdmittedReadersAreWokenTogether", symptom: lostWakeUp,
	},
	{
		name: "a queue is given back with those behind it in the bucket", file: "queue/queue.go",
		correct:  "link.Store(q.next.Load())",
		wrong:    "link.Store(nil)",
		caughtBy: "QueuesOfTwoLocksAreGivenBackAndTakenAgain/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a queue that is given back forgets the next", file: "queue/queue.go",
		correct:  "link.Store(q.next.Load())",
		wrong:    "link.Store(q.next.Swap(nil))",
		caughtBy: "QueueIsGivenBackFromAnyPositionInItsBucket/^Mutex$", symptom: "as its neighbours' queues go",
	},
	{
		name: "a waiter finds its queue before it has the bucket", file: "queue/queue.go",
		correct:  "b.mu.Lock()\n\tif q := b.find(lock); q != nil {",
		wrong:    "q := b.find(lock)\nb.mu.Lock()\nif q != nil {",
		caughtBy: "ArrivalsRacingAReleaseAreAllServed/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "a new queue displaces the others in its bucket", file: "queue/queue.go",
		correct:  "q.next.Store(b.queues.Load())",
		wrong:    "",
		caughtBy: "QueuesOfTwoLocksAreGivenBackAndTakenAgain/^Mutex$", symptom: lostWakeUp,
	},
	{
		name: "locks that share a bucket share a queue", file: "queue/queue.go",
		correct:  "q != nil && q.lock != lock",
		wrong:    "false",
		caughtBy: "QueueIsGivenBackFromAnyPositionInItsBucket/^Mutex$", symptom: "a lock with one waiter counts 3",
	},
	{
		name: "a cancelled node stays linked from the next", file: "queue/list.go",
		correct:  "k.next.prev = k.prev",
		wrong:    "",
		caughtBy: "AdjacentCancelsLeaveOnlyTheOthersQueued/^wxxw$", symptom: lostWakeUp,
	},
}
