package trace

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

const (
	// tick is the collector's pace while there is contention. Without any, it
	// has no timer at all.
	tick = 125 * time.Millisecond

	// A wait that gives up ends before its holder has said who it is. Its record
	// is kept back for up to patience, in the hope of that release.
	patience    = time.Second
	maxKeptBack = 1024
)

// draft is what a hook captured for a record, not yet symbolized.
type draft interface{ deliver(*collector) }

// collector is the background goroutine. It runs no code of the program's
// except Sink.Wants, so nothing can hold it up.
type collector struct {
	*Observer
	keptBack []*waitDraft
	names    nameSet
	watchdog watchdog
	orders   orderGraph
	alerts   rateLimiter
	hadLocks bool // in the last Totals
}

func newCollector(o *Observer) *collector {
	c := &collector{Observer: o}
	c.alerts.init(10, 100)
	return c
}

func (c *collector) run() {
	c.emit(new(Totals))
	var timer <-chan time.Time
	for {
		select {
		case d := <-c.inbox:
			d.deliver(c)
		case <-c.nudges(timer):
		case <-c.registry.crowded():
			c.sweep(false)
		case <-timer:
			timer = nil
			if !c.periodic() {
				continue
			}
		case <-c.stopping:
			c.finish()
			return
		}
		if timer == nil {
			timer = time.After(tick)
		}
	}
}

// nudges leaves a nudge unread while the timer runs, so that hooks find the
// channel full and wake nobody.
func (c *collector) nudges(timer <-chan time.Time) <-chan struct{} {
	if timer != nil {
		return nil
	}
	return c.nudge
}

// periodic reports whether it needs to run again.
func (c *collector) periodic() bool {
	now := clock.Now()
	c.keptBack = slices.DeleteFunc(c.keptBack, func(d *waitDraft) bool {
		if now.Sub(d.end) < patience && d.awaitsRelease() {
			return false
		}
		c.emit(d.finish())
		return true
	})
	summariesLeft := c.emitSummaries(false)
	c.watchdog.inspect(c, c.sweep(false))
	return c.hadLocks || summariesLeft || len(c.keptBack) > 0
}

// sweep emits Totals, and returns the locks that have waiters.
func (c *collector) sweep(final bool) []*watched {
	totals := newTotalsBuilder(&c.names)
	var busy []*watched
	for _, l := range c.registry.list() {
		t, waiting := l.collect(&c.registry)
		if waiting > 0 {
			busy = append(busy, l)
		}
		if t != nil || waiting > 0 {
			totals.add(l, t, waiting)
		}
	}
	record := &Totals{Locks: totals.finish(), Dropped: c.losses.take(), Final: final}
	if final || c.hadLocks || len(record.Locks)+len(record.Dropped) > 0 {
		c.emit(record)
	}
	c.hadLocks = len(record.Locks) > 0
	return busy
}

func (c *collector) emitSummaries(all bool) (left bool) {
	summaries, left := c.admission.dueSummaries(all)
	for _, s := range summaries {
		c.emit(s)
	}
	return left
}

func (c *collector) finish() {
	for range len(c.inbox) {
		(<-c.inbox).deliver(c)
	}
	for _, d := range c.keptBack {
		c.emit(d.finish())
	}
	c.emitSummaries(true)
	c.sweep(true)
	c.registry.close()
	for _, out := range c.outlets {
		close(out.queue)
	}
	close(c.collected)
}

func (c *collector) emit(r Record) {
	for _, out := range c.outlets {
		out.offer(r)
	}
}

// mayAlert limits stalls, deadlocks and orders, which bypass the rate limit.
func (c *collector) mayAlert() bool { return c.alerts.allow(clock.Now(), true) }
