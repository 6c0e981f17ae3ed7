package trace

import (
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/deliver"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

const (
	// tick is the collector's pace while there is contention. Without any, it
	// has no timer at all.
	tick = 125 * time.Millisecond

	// A wait that gives up ends before its holder has said where it releases. Its
	// record is kept back for up to patience, in the hope of that.
	patience    = time.Second
	maxKeptBack = 1024
)

// collector is the background goroutine, which turns facts into records. It runs
// no code of the program's except Sink.Wants and Config.Missed, so nothing can hold it up.
type collector struct {
	*Observer
	keptBack   []*fact.Wait
	names      nameSet
	divider    blame.Divider
	activities activities
	resting    restingWaiters
	waiting    map[string]int // by name, in the last Totals
	pace       pace
	present    *fact.Survey // of this tick, if it was needed

	watchdog
	alerts   clock.Limiter // stalls, deadlocks and orders bypass the rate limit
	orders   hang.Orders
	reported map[string]struct{} // orders
}

func newCollector(o *Observer) *collector {
	c := &collector{Observer: o, pace: newPace()}
	c.looks = hang.NewLooks()
	c.censuses = hang.NewCensuses()
	c.stalls.After = o.config.StallAfter
	c.alerts.Init(10, 100)
	return c
}

func (c *collector) run() {
	c.emit(new(Totals))
	var timer, glancing <-chan time.Time
	for {
		select {
		case f := <-c.capture.Inbox:
			c.take(f)
		case <-c.nudges(timer):
		case <-c.capture.Crowded():
			c.sweep(capture.Lively, false)
		case gate := <-c.drains:
			c.catchUp(gate)
		case gate := <-c.takes:
			c.takeInbox()
			gate.Unlock()
		case <-glancing:
			glancing = nil
			c.glance()
		case <-timer:
			timer = nil
			if !c.periodic() {
				glancing, c.activities = nil, activities{}
				continue
			}
		case <-c.stopping:
			c.finish()
			return
		}
		if timer == nil {
			timer = time.After(tick)
		}
		if glancing == nil && runtimelink.Patched {
			glancing = time.After(glanceInterval)
		}
	}
}

// nudges leaves a nudge unread while the timer runs, so that locks find the
// channel full and wake nobody.
func (c *collector) nudges(timer <-chan time.Time) <-chan struct{} {
	if timer != nil {
		return nil
	}
	return c.capture.Nudged
}

func (c *collector) take(f fact.Fact) {
	switch f := f.(type) {
	case *fact.Wait:
		if len(c.keptBack) < maxKeptBack && awaitsRelease(f) {
			c.keptBack = append(c.keptBack, f)
		} else {
			c.emit(c.describeWait(f))
		}
	case *fact.Hold:
		c.emit(describeHold(f))
	case *fact.Await:
		c.emit(describeAwait(f))
	case *fact.Summary:
		c.emit(describeSummary(f))
	case *fact.Event:
		c.emit(describeEvent(f))
	case *fact.Nesting:
		c.checkOrder(f)
	}
}

func awaitsRelease(w *fact.Wait) bool {
	return slices.ContainsFunc(w.Spells, func(s fact.Spell) bool {
		return s.Who.Unreleased && s.Who.Release.Load() == nil && s.End > w.Start
	})
}

// periodic reports whether it needs to run again.
func (c *collector) periodic() bool {
	now := clock.Now()
	c.present = nil
	c.keptBack = slices.DeleteFunc(c.keptBack, func(w *fact.Wait) bool {
		// At a gate the release would say no more, but what its holders wait for is looked up once a tick.
		if now.Sub(w.End) < patience && awaitsRelease(w) && !w.Lock.Traits().Foreign {
			return false
		}
		c.emit(c.describeWait(w))
		return true
	})
	c.present = nil
	summariesLeft := c.emitSummaries(false, deliver.QueueSize/2)
	inTurn(&c.pace.sweeps, func(scope capture.Scope) { c.sweep(scope, false) })
	c.watch()
	return len(c.waiting) > 0 || summariesLeft || len(c.keptBack)+len(c.partings) > 0
}

// sweep emits Totals, unless they would say nothing new.
func (c *collector) sweep(scope capture.Scope, final bool) {
	now, counted := clock.Now(), false
	totals := newTotalsBuilder(&c.names, &c.resting)
	c.capture.Sweep(scope, now.Add(-hang.SuspectAfter), func(v *fact.Visit) {
		counted = counted || v.Tally != nil
		totals.add(v)
		c.noteVisit(v, now)
	})
	c.countDrops()
	record := &Totals{Locks: totals.finish(), Dropped: describeLosses(c.losses.Take()), Final: final}
	waiting := make(map[string]int, len(record.Locks))
	for i := range record.Locks {
		waiting[record.Locks[i].Name] = record.Locks[i].Waiting
	}
	if final || counted || len(record.Dropped) > 0 || !maps.Equal(waiting, c.waiting) {
		c.emit(record)
	}
	c.waiting = waiting
}

// countDrops takes over what was dropped on the program's goroutines.
func (c *collector) countDrops() {
	drops := &c.capture.Gate.Drops
	limited := drops.Take(admit.RateLimit)
	for _, sampled := range []bool{false, true} {
		for _, slow := range []bool{false, true} {
			if n := drops.Take(admit.Refused(sampled, slow)); n > 0 && (c.config.Missed == nil || c.config.Missed(sampled, slow)) {
				limited += n
			}
		}
	}
	if limited > 0 {
		c.losses.AddQuietly(deliver.RateLimit, limited, nil)
	}
	if n := drops.Take(admit.QueueFull); n > 0 {
		c.losses.AddQuietly(deliver.QueueFull, n, nil)
	}
}

func (c *collector) emitSummaries(all bool, most int) (left bool) {
	summaries, left := c.capture.Gate.DueSummaries(clock.Now(), all, most)
	for _, s := range summaries {
		c.emit(describeSummary(s))
	}
	return left
}

// emitAll keeps nothing back.
func (c *collector) emitAll() {
	c.takeInbox()
	c.present = nil
	for _, w := range c.keptBack {
		c.emit(c.describeWait(w))
	}
	c.keptBack = nil
	c.emitSummaries(true, admit.MaxTraces)
}

func (c *collector) finish() {
	c.emitAll()
	if c.judge != nil {
		c.judge.Forget(c.capture)
	} else {
		for _, n := range c.capture.AwaitedNestings() { // their locks may yet be handed over, so they fail no test
			c.checkOrder(n)
		}
	}
	if built.AllAsleep.Load() {
		c.watchLast()
	}
	c.sweep(capture.All, true)
	for _, out := range c.outlets {
		out.Close()
	}
	close(c.collected)
}

func (c *collector) emit(r Record) {
	rank := deliver.Vital
	switch r.(type) {
	case *Event:
		rank = deliver.Chatter
	case *Wait, *Hold, *Await, *Victim:
		rank = deliver.Routine
	case *Totals:
		rank = deliver.Ledger
	}
	stopping := c.stopped.Load()
	for _, out := range c.outlets {
		out.Offer(r, rank, stopping)
	}
}
