//go:build lockspan_explore

package explore_test

// policyBugs break exclusion, or the order in which waiters are served.
var policyBugs = []bug{
	{
		name: "permits are taken without a compare-and-swap", file: "policy/semaphore.go",
		correct:  "if s.held.CompareAndSwap(held, held+a.Count) {",
		wrong:    "if s.held.Store(held + a.Count); true {",
		caughtBy: "TwoThreadsExcludeEachOther/^Semaphore$", symptom: "released more than held",
	},
	{
		name: "a release of permits overwrites another", file: "policy/semaphore.go",
		correct:  "for n <= held && !s.held.CompareAndSwap(held, held-n) {",
		wrong:    "for s.held.Store(held - n); false; {",
		caughtBy: "TwoReleasesReachTwoAcquirers/^Semaphore$", symptom: "released more than held",
	},
	{
		name: "a fair lock barges", file: "core/core.go",
		correct:  "a.Standing == Arriving && c.QueueLength() > 0",
		wrong:    "a.Standing == Arriving && c.Word.Load().Has(word.WakeFirst)",
		caughtBy: "FairLockServesInOrderOfArrival/^FairReentrantLock$", symptom: "overtook a waiter",
	},
	{
		name: "no hand-off to a starving waiter", file: "core/waiter.go",
		correct:  "flags |= word.Reserved",
		wrong:    "",
		caughtBy: "StarvingWaiterIsNotOvertakenAgain/^Mutex$", symptom: "served in the order",
	},
	{
		name: "hand-off outlives a cancelled waiter", file: "core/waiter.go",
		correct:  "w.core.Word.Clear(word.Reserved)",
		wrong:    "",
		caughtBy: "StarvingWaiterThatCancelsBlocksNobody/^Mutex$", symptom: "cannot be had",
	},
	{
		name: "a cancelled writer goes on blocking readers", file: "policy/rwmutex.go",
		correct:  "rw.markOutlasted()\n\t}\n\treturn rw.admit(q)",
		wrong:    "rw.markOutlasted()\n}\nreturn q.Readers.Take(0)",
		caughtBy: "CancelledWriterLetsReadersIn/^RWMutex$", symptom: lostWakeUp,
	},
	{
		name: "a cancelled writer clears the flag of the next", file: "core/waiter.go",
		correct:  "if q.Waiters.Len() == 0 {\n\t\tw.core.Word.Clear(word.Reserved)\n\t}",
		wrong:    "defer w.core.Word.Clear(word.Reserved)",
		caughtBy: "WriterStillBlocksReadersAfterAnotherCancels", symptom: "passed a sleeping writer",
	},
	{
		name: "a reader that is admitted as it cancels keeps the hold", file: "core/waiter.go",
		correct:  "if !w.dequeued {\n\t\treturn false\n\t}",
		wrong:    "w.dequeued = true",
		caughtBy: "ReaderThatCancelsAsItIsAdmittedHoldsOrLeaves", symptom: "at rest, the state is",
	},
	{
		name: "an Unlock overlooks a reader that queues as it runs", file: "policy/rwmutex.go",
		correct:  "done = rw.TryReleaseExclusive(&r, w, 0)",
		wrong:    "done = rw.TryReleaseExclusive(&r, rw.Word.Load(), 0)",
		caughtBy: "ReaderAndWriterRacingAnUnlockAreBothServed/^RWMutex$", symptom: lostWakeUp,
	},
	{
		name: "only one reader of a batch is woken", file: "core/release.go",
		correct:  "n.Parker.Swap(nil).Unpark(at)",
		wrong:    "n.Parker.Swap(nil).Unpark(at)\nbreak",
		caughtBy: "AdmittedReadersAreWokenTogether", symptom: lostWakeUp,
	},
	{
		name: "a writer that gives up admits no reader while another is queued", file: "policy/rwmutex.go",
		correct:  " && writer.Before(reader)",
		wrong:    " && reader != nil",
		caughtBy: "ReaderPassesWritersThatCameAfterIt", symptom: lostWakeUp,
	},
	{
		name: "a writer that becomes first sleeps on without stopping readers", file: "policy/rwmutex.go",
		correct:  "w.Has(word.Holders) && w.Has(word.Reserved) && !w.Has(word.Spread)",
		wrong:    "w.Has(word.Holders)",
		caughtBy: "WriterBehindOneThatCancelsBlocksNewReaders", symptom: "passed a sleeping writer",
	},
	{
		name: "a release for another goroutine erases its next hold", file: "policy/custom.go",
		correct:  "if holder.Holder() != runtimelink.Goroutine() {",
		wrong:    "if runtimelink.Goroutine() == 0 {",
		caughtBy: "AnotherGoroutineCanReleaseToTheHolder/^Synchronizer$", symptom: "while held once",
	},
}

// stripeBugs break the opening, closing or gathering of stripes.
var stripeBugs = []bug{
	{
		name: "a writer does not gather the stripes", file: "policy/rwmutex.go",
		correct:  "case w.Has(word.Spread):\n\t\t\trw.gather()\n",
		wrong:    "",
		caughtBy: "StripesThatOpenAgainKeepEveryHold", symptom: brokenExclusion,
	},
	{
		name: "stripes open while a writer holds", file: "policy/rwmutex_stripes.go",
		correct:  "if w.Has(barsStripes) || !l.Word.CompareAndSwap(w, w|word.Spread) {",
		wrong:    "if !l.Word.CompareAndSwap(w, w|word.Spread) {",
		caughtBy: "SlowReaderFindsNoStripeOpenUnderAWriter", symptom: brokenExclusion,
	},
	{
		name: "opening empties a stripe that is in use", file: "policy/rwmutex_stripes.go",
		correct:  "s.stripes[i].Word.CompareAndSwap(closedStripe, emptyStripe)",
		wrong:    "s.stripes[i].Word.Swap(emptyStripe)",
		caughtBy: "StripesThatOpenAgainKeepEveryHold", symptom: brokenExclusion,
	},
	{
		name: "a reader enters a closed stripe", file: "policy/rwmutex_stripes.go",
		correct:  "if w := cell.Word.Load(); w != closedStripe {",
		wrong:    "if w := cell.Word.Load(); true {",
		caughtBy: "ReaderInAStripeAndWriterExcludeEachOther", symptom: "RUnlock of unlocked",
	},
	{
		name: "a stripe is counted and then closed", file: "policy/rwmutex_stripes.go",
		correct:  "w := s.stripes[i].Word.Swap(closedStripe)",
		wrong:    "w := s.stripes[i].Word.Load()\ns.stripes[i].Word.Swap(closedStripe)",
		caughtBy: "ReaderInAStripeAndWriterExcludeEachOther", symptom: lostWakeUp,
	},
	{
		name: "two writers gather at once", file: "policy/rwmutex_stripes.go",
		correct:  "slot.mu.Lock()\n\tdefer slot.mu.Unlock()\n\tvar holds",
		wrong:    "var holds",
		caughtBy: "TwoWritersGatherAReaderOnce", symptom: "RUnlock of unlocked",
	},
	{
		name: "Spread is cleared before the gathered holds are counted", file: "policy/rwmutex_stripes.go",
		correct:  "w := l.Word.Load()\n\tfor !l.Word",
		wrong:    "l.Word.Clear(word.Spread)\nw := l.Word.Load()\nfor !l.Word",
		caughtBy: "TwoWritersGatherAReaderOnce", symptom: "RUnlock of unlocked",
	},
	{
		name: "a lock takes the place of one that has holds there", file: "policy/rwmutex_stripes.go",
		correct:  " && !old.closeIdle()",
		wrong:    " && false",
		caughtBy: "TwoLocksThatWantOnePlaceKeepTheirOwnCounts", symptom: "a reader is not named",
	},
	{
		name: "a rival closes a stripe that has a hold", file: "policy/rwmutex_stripes.go",
		correct:  "state.CompareAndSwap(emptyStripe, closedStripe)",
		wrong:    "state.Swap(closedStripe)",
		caughtBy: "LockKeepsItsPlaceOnlyWhileItsStripesHaveHolds", symptom: "lost its place while a stripe had a hold",
	},
	{
		name: "a lock uses the stripes of another", file: "policy/rwmutex_stripes.go",
		correct:  "s != nil && s.address == l.Address && s.ticket == l.Spare.Low()",
		wrong:    "s != nil",
		caughtBy: "TwoLocksThatWantOnePlaceKeepTheirOwnCounts", symptom: "a reader that has left is named",
	},
	{
		name: "a release that finds no unit in the word does not look in the stripes", file: "policy/rwmutex_read.go",
		correct:  "case w.Has(word.Spread) && (!w.HasUnnamedReaders() || !StripesUsable(w)):",
		wrong:    "case w.Has(word.Spread) && !StripesUsable(w):",
		caughtBy: "ReadersMayReleaseEachOthersHolds/^SpreadRWMutex$", symptom: "RUnlock of unlocked",
	},
	{
		name: "a release takes a hold from an empty stripe", file: "policy/rwmutex_read.go",
		correct:  "cell == nil || !w.HasUnnamedReaders()",
		wrong:    "cell == nil",
		caughtBy: "NestedReaderIsNamedUntilItsLastRelease/^SpreadRWMutex$", symptom: "at rest, the state is",
	},
	{
		name: "a release subtracts from a count that has changed", file: "core/release.go",
		correct:  "ok := c.Word.CompareAndSwap(w, next)",
		wrong:    "ok := c.Word.Swap(next) != 0",
		caughtBy: "AnyGoroutineMayReleaseAReadHold/^RWMutex$", symptom: "at rest, the state is",
	},
}

// reportBugs leave the lock working, and break what it says.
var reportBugs = []bug{
	{
		name: "the first reader's name outlasts its hold", file: "policy/rwmutex_names.go",
		correct:  "return rw.TryClearHolder(w, w.Unnamed())",
		wrong:    "return true",
		caughtBy: "ReaderThatRemainsIsTheOneNamed/^RWMutex$", symptom: "a reader that has left is named",
	},
	{
		name: "a nested hold is not recorded as the first reader's", file: "policy/rwmutex_read.go",
		correct:  "(w + word.OneNested).AddReaders(1)",
		wrong:    "w.AddReaders(1)",
		caughtBy: "LeakedReadLockIsStillNamed/^RWMutex$", symptom: "a reader is not named",
	},
	{
		name: "gathering loses the names in the stripes", file: "policy/rwmutex_stripes.go",
		correct:  "list.Add(w.FirstReader(), s.stripes[i].Site.Take())",
		wrong:    "",
		caughtBy: "ReaderThatRemainsIsTheOneNamed/^SpreadRWMutex$", symptom: "a reader is not named",
	},
	{
		name: "a release for another goroutine leaves the names trusted", file: "policy/rwmutex_names.go",
		correct:  "e := rw.epoch(); !e.unreliable(); e",
		wrong:    "e := rw.epoch(); false; e",
		caughtBy: "ReleaseForAnotherGoroutineNamesNobodyWrongly/^keeper_giver$/^RWMutex$", symptom: "released for it is named",
	},
	{
		name: "the names stay unreliable once the readers have gone", file: "policy/rwmutex_names.go",
		correct:  "case e == unlisted, e.unreliable() && w.Has(word.Named|word.Exclusive):",
		wrong:    "case e == unlisted:",
		caughtBy: "LockThatHasBeenFreeNamesItsReadersAgain/^RWMutex$", symptom: "a reader is not named",
	},
	{
		name: "a reader takes itself for the only one during a gather", file: "core/holdflags.go",
		correct:  "w.Has(word.Spread) || ",
		wrong:    "",
		caughtBy: "AReportedHoldHasItsReleaseReportedWhenDetailDrops/^SpreadRWMutex$", symptom: "had no Released",
	},
	{
		name: "a wait ends with whatever hooks are installed by then", file: "core/waiter.go",
		correct:  "w.report.Tell(probe.CancelAcquire)",
		wrong:    "w.report.Audience = w.core.Audience()\nw.report.Tell(probe.CancelAcquire)",
		caughtBy: "EveryReportedWaitEndsOnceWhenHooksAreSwitched/^process_off$", symptom: "an AddWaiter and no end",
	},
	{
		name: "a stamp is that of the waiter's arrival, whoever holds by then", file: "core/stamp.go",
		correct:  "if now.holders != w&word.Holders {",
		wrong:    "if false {",
		caughtBy: "StampNeverReachesBackIntoAnEarlierHold/^Mutex$", symptom: "the barger is blamed from",
	},
	{
		name: "a long hold leaves the next untimed", file: "core/release.go",
		correct:  "next |= word.Timed",
		wrong:    "",
		caughtBy: "BargerAfterALongHoldIsTimedThoughTheWaiterIsAwake/^Mutex$", symptom: "was not timed",
	},
}
