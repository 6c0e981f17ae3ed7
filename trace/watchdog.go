package trace

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// watchdog looks at waits that are still under way, for the collector.
type watchdog struct {
	dumps     dumpRation
	deadlocks deadlockFinder
}

// stallBackoff spaces out the reports of one lock's stall.
type stallBackoff struct {
	next     clock.Instant
	interval time.Duration
}

const maxStallInterval = 10 * time.Minute

func (d *watchdog) inspect(c *collector, busy []*watched) {
	now := clock.Now()
	var stuck, stalled []*watched
	for _, l := range busy {
		since, ok := l.waitedSince()
		if !ok {
			continue
		}
		if now.Sub(since) >= suspectAfter {
			stuck = append(stuck, l)
		}
		if limit := c.config.StallAfter; limit > 0 && now.Sub(since) >= limit && now >= l.stall.next {
			stalled = append(stalled, l)
		}
	}
	d.deadlocks.inspect(c, stuck, now)
	if len(stalled) > 0 && !d.dumps.worthWaitingFor(now) {
		d.reportStalls(c, stalled, now)
	}
}

func (d *watchdog) reportStalls(c *collector, stalled []*watched, now clock.Instant) {
	var stalls []*Stall
	var locks []*watched
	holders := make(map[int64]bool)
	for _, l := range stalled {
		if !c.mayAlert() {
			break // the rest keep their turn
		}
		contention, ok := l.contention()
		if !ok {
			continue
		}
		l.stall.interval = min(2*max(l.stall.interval, c.config.StallAfter), max(maxStallInterval, c.config.StallAfter))
		l.stall.next = now.Add(l.stall.interval)
		stalls, locks = append(stalls, &Stall{contention}), append(locks, l)
		for _, h := range contention.Holders {
			holders[h.Goroutine] = true
		}
	}

	dump := d.dumps.take(holders)
	for i, s := range stalls {
		for j := range s.Holders {
			h := &s.Holders[j]
			if g, ok := dump.goroutines[h.Goroutine]; ok {
				h.Status, h.Now = g.status, g.stack
			} else if dump.complete {
				h.Exited = locks[i].stillHeldBy(h.Goroutine) // it may have released and then exited
			}
		}
		c.emit(s)
	}
}

func (l *watched) stillHeldBy(goroutine int64) bool {
	for _, h := range l.presence().holders {
		if h.who.goroutine == goroutine {
			return true
		}
	}
	return false
}
