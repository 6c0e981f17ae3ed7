package trace

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/deliver"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

// watchdog is the part of the collector that looks at the waits still under way. A survey visits
// them all, so it is prompt only for a reason: something has happened at a lock with a long wait,
// a lock is about to stall, or the last survey left work. Repeated reports wait for a routine one.
type watchdog struct {
	wanted    bool          // there is such a reason
	nextStall clock.Instant // or will be by then, unless this is 0

	partings    []*fact.Scene // since the last survey
	stalls      hang.Stalls
	stalled     map[*probe.Lock]*ongoing
	victimsLeft bool
	deadlocks   hang.Deadlocks
	looks       hang.Looks
	censuses    hang.Censuses
}

// watchedBy returns by when a wait must have begun to be of interest now.
func (w *watchdog) watchedBy(now clock.Instant) clock.Instant {
	return now.Add(-min(hang.SuspectAfter, cmp.Or(w.stalls.After, hang.SuspectAfter)))
}

func (w *watchdog) noteVisit(v *fact.Visit, now clock.Instant) {
	if v.Parting != nil {
		w.partings = append(w.partings, v.Parting)
		w.wanted = true
	}
	if v.Lively && v.Waiting > 0 && v.Began <= w.watchedBy(now) {
		w.wanted = true
	}
}

// watch makes a survey if one is due, and reports what that shows.
func (c *collector) watch() {
	now := clock.Now()
	duty := &c.pace.routineChecks
	if c.wanted || c.nextStall != 0 && now >= c.nextStall {
		duty = &c.pace.promptChecks
	}
	surveys := duty.Allows(now)
	if surveys {
		c.watchAll(now, duty)
	}
	if surveys || c.victimsLeft {
		c.victimsLeft = c.tellVictims()
	}
}

// watchAll charges duty for its survey. Reports have limits of their own.
func (c *collector) watchAll(now clock.Instant, duty *clock.DutyCycle) {
	if c.judge != nil {
		c.judge.Watch()
	}
	r := c.newRound(c.watchedBy(now))
	cycles, undecided := c.deadlocks.Scan(r.survey, now)
	c.wanted = undecided
	r.judgeCycles(cycles)
	c.forgetStalls(r.survey)
	var due []*fact.Scene
	if c.looks.WorthWaitingFor(now) {
		c.nextStall = c.looks.Next()
	} else {
		due = r.dueStalls(func(s *fact.Scene) bool { return r.suspected[s] != nil })
	}
	duty.Spend(now)
	r.reportStalls(due)
}

// watchLast is for when no goroutine of the program can run. One survey is then proof, and
// every wait is for good, however young.
func (c *collector) watchLast() {
	r := c.newRound(clock.Now())
	r.allAsleep = true
	c.forgetStalls(r.survey)
	cycles := hang.Cycles(r.survey, r.now)
	r.judgeCycles(cycles)
	onCycle := make(map[*fact.Scene]bool)
	for _, cycle := range cycles {
		for _, e := range cycle {
			onCycle[e.Scene] = true
		}
	}
	r.survey.Scenes = slices.DeleteFunc(r.survey.Scenes, func(s *fact.Scene) bool { return onCycle[s] })
	r.reportStalls(r.dueStalls(func(*fact.Scene) bool { return true }))
}

// round is the work on one survey.
type round struct {
	*collector
	now       clock.Instant
	survey    *fact.Survey
	allAsleep bool
	suspected map[*fact.Scene]hang.Ring // the cycles that are not sure, by a gate of each
	census    *census                   // once it has been needed
}

func (c *collector) newRound(by clock.Instant) *round {
	var holders []int64
	for _, s := range c.partings {
		for _, who := range s.Holders {
			holders = append(holders, who.Goroutine)
		}
	}
	return &round{
		collector: c, now: clock.Now(), survey: c.capture.Survey(capture.All, by, holders...),
		suspected: make(map[*fact.Scene]hang.Ring),
	}
}

// judgeCycles reports those that are sure as deadlocks, and leaves the others to stalls.
func (r *round) judgeCycles(cycles []hang.Ring) {
	for _, cycle := range cycles {
		if !r.deadlocks.IsNews(cycle) || !r.isSure(cycle) {
			continue
		}
		if !r.alerts.Allow(r.now) {
			r.wanted = true
			return
		}
		r.emit(describeCycle(cycle))
		r.deadlocks.Reported(cycle)
	}
}

func (r *round) dueStalls(early func(*fact.Scene) bool) []*fact.Scene {
	stalls := r.stalls.Due(r.survey, r.partings, r.now, early)
	r.partings, r.nextStall = nil, stalls.Next
	if stalls.Omitted > 0 {
		r.losses.Add(deliver.RateLimit, int64(stalls.Omitted), nil)
	}
	return slices.DeleteFunc(stalls.Due, func(s *fact.Scene) bool {
		if !r.alerts.Allow(r.now) {
			r.wanted = true // it keeps its turn
			return true
		}
		return !r.capture.AddWaiters(s)
	})
}

func (r *round) reportStalls(stalled []*fact.Scene) {
	seen := r.looks.Take(r.holdersIn(stalled))
	told := make(map[*fact.Scene]bool)
	for _, s := range stalled {
		stall := &Stall{describeChain(r.survey, s, func(s *fact.Scene, who *fact.Holder, h *Holder) {
			if sighting, ok := seen[who.Goroutine]; ok {
				r.addSighting(h, s, who, sighting)
			}
		})}
		behind, chain := stall.Chain(), hang.Chain(r.survey, s)
		r.addSuspicions(stall, s, chain)
		told[s] = true
		r.noteStall(s.Lock, stall, r.now).told[stall.Waiters[0].Request.TraceID()] = true
		for i, next := range chain[:len(behind)] {
			if next.Scene.Waiting == 1 && next.Scene != s {
				told[next.Scene] = true
				r.noteStall(next.Lock, &Stall{*behind[i]}, r.now)
			}
		}
		if len(behind) < len(chain) { // a leak has ended it early, so the rest is still due
			r.wanted = true
		}
		r.emit(stall)
	}
	for s := range told {
		r.stalls.Reported(s, r.now)
	}
}

// holdersIn returns the goroutines that the reports of these stalls will show.
func (r *round) holdersIn(stalled []*fact.Scene) hang.Wanted {
	holders := make(hang.Wanted)
	for _, s := range stalled {
		describeChain(r.survey, s, func(_ *fact.Scene, who *fact.Holder, _ *Holder) {
			clues := hang.Clues{InRequest: follow.Holding(who.Goroutine, who.Acquired, clock.Now()).Known()}
			if frames := who.Frames(); len(frames) > 0 {
				clues.Acquire = frames[0]
			}
			holders[who.Goroutine] = clues
		})
	}
	if len(holders) == 0 || runtimelink.Patched { // whose look needs no clues
		return holders
	}
	for id := range r.capture.Survey(capture.All, clock.Now(), slices.Collect(maps.Keys(holders))...).Blockers {
		if clues, ok := holders[id]; ok {
			clues.Waiting = true
			holders[id] = clues
		}
	}
	return holders
}
