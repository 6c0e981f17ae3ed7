package trace

import (
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

const (
	// tickInterval is the collector's pace while there is contention. Without any, it
	// has no timer at all.
	tickInterval = 125 * time.Millisecond

	// A wait that gives up ends before its holder has said where it releases. Its
	// record is kept back for up to keepBackFor, in the hope of that.
	keepBackFor = time.Second
	maxKeptBack = 1024
)

// collector is the background goroutine, which turns facts into records. It runs no code of the
// program's except Sink.Wants and Config.Missed. It waits only for the name of an open span (up to 100 ms),
// between two goroutine profiles (100 ms), and under "lockspan go test" for the judge's mutex.
//
// A fact that arrives becomes a record at once (take). At each tick it takes the tallies, looks into
// slow requests, and looks for stalls and deadlocks (tick).
type collector struct {
	*Observer
	pace pace

	keptBack []*fact.Wait
	divider  blame.Divider
	present  *fact.Snapshot // for the waits that are being described; nil until one needs it

	totals         totalsState
	totalsHaveNews bool
	lastWaiting    map[string]int // by name, in the last Totals

	requestsState
	watchdog
	orders         graph.Orders
	reportedOrders map[string]bool

	// alerts limits stalls, deadlocks and orders, to which Config.RateLimit does not apply.
	alerts clock.Limiter
}

func newCollector(o *Observer) *collector {
	c := &collector{Observer: o, pace: newPace(), watchdog: newWatchdog(o.config.StallAfter)}
	c.alerts.Init(10, 100)
	return c
}

func (c *collector) run() {
	c.emit(new(Totals))
	var tick, stuck <-chan time.Time // nil while they are not set
	for {
		// While the timer runs, a wake-up is left unread. Locks then find the channel full, and wake nobody.
		woken := c.capture.Inbox.Woken
		if tick != nil {
			woken = nil
		}
		select {
		case f := <-c.capture.Inbox.Facts:
			c.take(f)
		case <-woken:
			runtimelink.KeepTimelines() // there is a wait, so its holder's will be needed
		case <-stuck:
			stuck = nil
		case <-c.capture.FillingUp():
			c.sweep(capture.Active, false)
		case request := <-c.requests:
			request.serve(c)
		case <-tick:
			tick = nil
			if again := c.tick(); !again {
				stuck = c.timerForStuck()
				continue
			}
		case <-c.stopping:
			c.finish()
			return
		}
		if tick == nil {
			tick = time.After(tickInterval)
		}
	}
}

// timerForStuck returns one that brings on a tick when a request may be stuck. It is nil if none is open.
func (c *collector) timerForStuck() <-chan time.Time {
	if c.nextStuck == 0 {
		return nil
	}
	return time.After(c.nextStuck.Sub(clock.Now()) - tickInterval)
}

// take turns a fact into a record.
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
	case *fact.Request:
		c.takeRequest(f)
	case *fact.Event:
		c.emit(describeEvent(f))
	case *fact.Nesting:
		c.checkOrder(f)
	}
}

// takeAll takes the facts that have been sent so far.
func (c *collector) takeAll() {
	for range len(c.capture.Inbox.Facts) {
		c.take(<-c.capture.Inbox.Facts)
	}
}

// awaitsRelease reports whether one of those to blame for w has yet to release.
func awaitsRelease(w *fact.Wait) bool {
	return slices.ContainsFunc(w.Segments, func(s fact.HoldSegment) bool {
		return s.Who.Resolved().Unreleased && s.End > w.Start
	})
}

// tick does the periodic work, and reports whether it needs to run again.
func (c *collector) tick() (again bool) {
	now := clock.Now()
	c.dropReader() // it has seen the goroutines as they were a while ago
	c.emitKeptBack(func(w *fact.Wait) bool {
		// At a gate the release would say no more. Its waits are kept only until this
		// tick, so that they can share one snapshot of what their holders are waiting for.
		return w.Lock.Traits().Foreign || !awaitsRelease(w) || now.Sub(w.End) >= keepBackFor
	})
	c.findStuck(now, false)
	c.emitRequests()
	c.dropReader()
	summariesLeft := c.emitSummaries(false, sinkQueueSize/2)
	inTurn(&c.pace.sweeps, func(scope capture.Scope) { c.sweep(scope, false) })
	c.watch()
	return len(c.lastWaiting) > 0 || summariesLeft || len(c.keptBack) > 0 || len(c.deserted) > 0
}

func (c *collector) emitKeptBack(isDue func(*fact.Wait) bool) {
	c.present = nil
	var stillKept []*fact.Wait
	for _, w := range c.keptBack {
		if isDue(w) {
			c.emit(c.describeWait(w))
		} else {
			stillKept = append(stillKept, w)
		}
	}
	c.keptBack = stillKept
	c.present = nil
}

// sweep takes the locks' tallies and emits Totals, unless those would say nothing new.
func (c *collector) sweep(scope capture.Scope, final bool) {
	now := clock.Now()
	c.capture.Sweep(scope, now.Add(-graph.SuspectAfter), func(v *fact.Visit) {
		if v.Tally != nil {
			c.totalsHaveNews = true
		}
		c.totals.add(v)
		c.noteVisit(v, now)
	})
	c.capture.TakeRoutes(c.totals.addRoute)
	c.countDrops()
	record := &Totals{Locks: c.totals.take(), Routes: c.totals.takeRoutes(), Dropped: c.losses.take(), Final: final}

	waiting := make(map[string]int, len(record.Locks))
	for i := range record.Locks {
		waiting[record.Locks[i].Name] = record.Locks[i].Waiting
	}
	hasCounts := c.totalsHaveNews || len(record.Routes) > 0 || len(record.Dropped) > 0
	if final || hasCounts || !maps.Equal(waiting, c.lastWaiting) {
		c.emit(record)
	}
	c.totalsHaveNews = false
	c.lastWaiting = waiting
}

// countDrops takes over what was dropped on the program's goroutines.
func (c *collector) countDrops() {
	inbox := c.capture.Inbox
	limited := inbox.TakeDrops(capture.TooManyEvents)
	for _, sampled := range []bool{false, true} {
		for _, slow := range []bool{false, true} {
			refused := inbox.TakeDrops(capture.Refused(sampled, slow))
			if refused > 0 && (c.config.Missed == nil || c.config.Missed(sampled, slow)) {
				limited += refused
			}
		}
	}
	if limited > 0 {
		c.losses.addWithoutWaking(lossRateLimit, limited, nil)
	}
	if n := inbox.TakeDrops(capture.QueueFull); n > 0 {
		c.losses.addWithoutWaking(lossQueueFull, n, nil)
	}
}

func (c *collector) emitSummaries(all bool, most int) (left bool) {
	summaries, left := c.capture.DueSummaries(clock.Now(), all, most)
	for _, s := range summaries {
		c.emit(describeSummary(s))
	}
	return left
}

// emitAll keeps nothing back.
func (c *collector) emitAll() {
	c.takeAll()
	c.dropReader()
	c.emitKeptBack(func(*fact.Wait) bool { return true })
	c.emitRequests()
	c.emitSummaries(true, capture.MaxTraces)
}

// finish emits all that is left, once the observer has been stopped.
func (c *collector) finish() {
	c.findStuck(clock.Now(), true)
	c.emitAll()
	c.dropReader()
	if c.judge != nil {
		c.judge.Forget(c.capture)
	} else {
		// These are left out under a judge: their outer locks may yet be handed over, so they must fail no test.
		for _, n := range c.capture.AwaitedNestings() {
			c.checkOrder(n)
		}
	}
	if built.AllAsleep.Load() {
		c.checkAllAsleep()
	}
	c.sweep(capture.All, true)
	for _, sink := range c.sinks {
		sink.close()
	}
	close(c.collected)
}

func (c *collector) emit(r Record) {
	stopping := c.stopped.Load()
	for _, sink := range c.sinks {
		sink.offer(r, stopping)
	}
}
