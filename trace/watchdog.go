package trace

import (
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// watchdog is the part of the collector that looks at the waits still under way. A check takes a
// snapshot of the locks with long waits, makes the wait graph of that, and reports its cycles as
// deadlocks and its old waits as stalls.
//
// That visits every such lock, so a check is prompt only for a reason: something has happened at a
// lock with a long wait, a lock is about to stall, or the last check left work. Repeated reports
// wait for a routine check.
type watchdog struct {
	hasReason bool
	nextStall clock.Instant // it will have a reason by then, unless this is 0

	// deserted has the stalled locks whose last waiter has given up since the last check.
	deserted []*fact.LockSnapshot

	deadlocks   graph.Deadlocks
	stalls      graph.Stalls
	stalled     map[*probe.Lock]*reportedStall
	victimsLeft bool
	sampler     graph.Sampler
	dumper      graph.Dumper
}

func newWatchdog(stallAfter time.Duration) watchdog {
	return watchdog{stalls: graph.Stalls{After: stallAfter}, sampler: graph.NewSampler(), dumper: graph.NewDumper()}
}

// oldEnough returns by when a wait must have begun to be of interest now.
func (w *watchdog) oldEnough(now clock.Instant) clock.Instant {
	if w.stalls.After > 0 {
		return now.Add(-min(graph.SuspectAfter, w.stalls.After))
	}
	return now.Add(-graph.SuspectAfter)
}

// noteVisit looks in what a sweep has found for a reason to check.
func (w *watchdog) noteVisit(v *fact.Visit, now clock.Instant) {
	if v.LastSnapshot != nil {
		w.deserted = append(w.deserted, v.LastSnapshot)
		w.hasReason = true
	}
	if v.Active && v.Waiting > 0 && v.Began <= w.oldEnough(now) {
		w.hasReason = true
	}
}

// watch makes a check if one is due.
func (c *collector) watch() {
	now := clock.Now()
	duty := &c.pace.routineChecks
	if c.hasReason || c.nextStall != 0 && now >= c.nextStall {
		duty = &c.pace.promptChecks
	}
	due := duty.Allows(now)
	if due {
		c.check(now, duty)
	}
	if due || c.victimsLeft {
		c.victimsLeft = c.reportVictims()
	}
}

// check charges duty for all but the reports of stalls, whose samples have a limit of their own.
func (c *collector) check(now clock.Instant, duty *clock.DutyCycle) {
	if c.judge != nil {
		c.judge.Watch()
	}
	k := c.newCheck(c.oldEnough(now))
	cycles, undecided := c.deadlocks.Scan(k.graph, now)
	c.hasReason = undecided
	k.reportDeadlocks(cycles)
	c.forgetEndedStalls(k.graph.Locks)

	var due []*fact.LockSnapshot
	if c.sampler.WorthWaitingFor(now) {
		c.nextStall = c.sampler.Next()
	} else {
		due = k.dueStalls(func(lock *fact.LockSnapshot) bool { return k.suspected[lock] != nil })
	}
	duty.Spend(now)
	k.reportStalls(due)
}

// checkAllAsleep is for when no goroutine of the program can run. One snapshot is then proof, and
// every wait is for good, however young.
func (c *collector) checkAllAsleep() {
	k := c.newCheck(clock.Now())
	k.allAsleep = true
	c.forgetEndedStalls(k.graph.Locks)
	cycles := k.graph.Cycles(k.now)
	k.reportDeadlocks(cycles)

	onCycle := make(map[*fact.LockSnapshot]bool)
	for _, cycle := range cycles {
		for _, e := range cycle {
			onCycle[e.At] = true
		}
	}
	k.graph.Locks = slices.DeleteFunc(k.graph.Locks, func(lock *fact.LockSnapshot) bool { return onCycle[lock] })
	k.reportStalls(k.dueStalls(func(*fact.LockSnapshot) bool { return true }))
}

// check is the watchdog's work on one graph.
type check struct {
	*collector
	now       clock.Instant
	graph     *graph.Graph
	allAsleep bool
	suspected map[*fact.LockSnapshot]graph.Cycle // the cycles that are not sure, by a gate of each
	dump      *dump                              // nil until it is needed
}

func (c *collector) newCheck(by clock.Instant) *check {
	var holders []int64
	for _, lock := range c.deserted {
		for _, who := range lock.Holders {
			holders = append(holders, who.Goroutine)
		}
	}
	return &check{
		collector: c,
		now:       clock.Now(),
		graph:     graph.New(c.capture.Snapshot(capture.All, by, holders...)),
		suspected: make(map[*fact.LockSnapshot]graph.Cycle),
	}
}

// reportDeadlocks reports the cycles that are sure, and leaves the others to stalls.
func (k *check) reportDeadlocks(cycles []graph.Cycle) {
	for _, cycle := range cycles {
		if !k.deadlocks.IsNews(cycle) || !k.isSure(cycle) {
			continue
		}
		if !k.alerts.Allow(k.now) {
			k.hasReason = true
			return
		}
		deadlock := describeCycle(cycle)
		deadlock.inForce = k.watchCycle(cycle)
		k.emit(deadlock)
		k.deadlocks.Reported(cycle)
	}
}

// dueStalls returns the locks to report now, with their waiters.
func (k *check) dueStalls(early func(*fact.LockSnapshot) bool) (due []*fact.LockSnapshot) {
	stalls := k.stalls.Check(k.graph, k.deserted, k.now, early)
	k.deserted = nil
	k.nextStall = stalls.Next
	if stalls.Omitted > 0 {
		k.losses.add(lossRateLimit, int64(stalls.Omitted), nil)
	}
	for _, lock := range stalls.Due {
		if !k.alerts.Allow(k.now) {
			k.hasReason = true // it keeps its turn
		} else if k.capture.AddWaiters(lock) {
			due = append(due, lock)
		}
	}
	return due
}

func (k *check) reportStalls(locks []*fact.LockSnapshot) {
	samples := k.sampler.Take(k.shownHolders(locks))
	addActivity := func(h *Holder, who *fact.Holder, lock *fact.LockSnapshot) {
		if sample, ok := samples[who.Goroutine]; ok {
			k.addActivity(h, who, lock, sample)
		}
	}
	reported := make(map[*probe.Lock]bool)
	for _, lock := range locks {
		chain := k.graph.Chain(lock)
		stall := &Stall{describeContention(lock, chain, addActivity)}
		stall.inForce = k.watchStall(lock.Lock)
		k.addSuspicions(stall, lock, chain)
		reported[lock.Lock] = true
		k.noteStall(lock.Lock, stall, k.now).noteTold(stall.Waiters[0].Request.TraceID())

		// The report also stands for the locks in its chain that nobody else waits for.
		shown := stall.Chain()
		for i, w := range chain[:len(shown)] {
			if w.At.Waiting == 1 && w.At != lock {
				reported[w.Lock] = true
				shown[i].inForce = k.watchStall(w.Lock)
				k.noteStall(w.Lock, &Stall{*shown[i]}, k.now)
			}
		}
		if len(shown) < len(chain) { // a leak has ended it early, so the rest is still due
			k.hasReason = true
		}
		k.emit(stall)
	}
	for lock := range reported {
		k.stalls.Reported(lock, k.now)
	}
}

// shownHolders returns the goroutines that the reports of these locks will show.
func (k *check) shownHolders(locks []*fact.LockSnapshot) graph.Wanted {
	holders := make(graph.Wanted)
	for _, lock := range locks {
		describeContention(lock, k.graph.Chain(lock), func(_ *Holder, who *fact.Holder, _ *fact.LockSnapshot) {
			clues := graph.Clues{InRequest: follow.Holding(who.Goroutine, who.Acquired, clock.Now()).Known()}
			if frames := who.Frames(); len(frames) > 0 {
				clues.Acquire = frames[0]
			}
			holders[who.Goroutine] = clues
		})
	}
	if len(holders) == 0 || runtimelink.Patched { // a patched runtime finds a goroutine by its id
		return holders
	}
	// The graph has only long waits, and any wait at all matters here.
	present := k.capture.Snapshot(capture.All, clock.Now(), slices.Collect(maps.Keys(holders))...)
	for id, clues := range holders {
		clues.Waiting = present.Waits[id] != nil
		holders[id] = clues
	}
	return holders
}
