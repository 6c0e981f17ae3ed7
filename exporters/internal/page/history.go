package page

import (
	"time"

	"github.com/lockspan/lockspan/trace"
)

// The last minute is counted in slots, so it really covers 55 to 60 seconds.
const (
	slotLength = 5 * time.Second
	slots      = 12
)

// history has the sums for the two periods between which a reader can choose.
type history struct {
	sinceStart period
	recent     [slots]slot // a ring
}

// slot is what was counted in one slotLength.
type slot struct {
	number int64 // of slots since the start
	period
}

// period is what was counted in some stretch of time. The zero value is empty.
type period struct {
	locks    named[trace.Tally]
	routes   named[trace.RouteTally]
	examples examples
	losses   lossLog
}

// named has a sum for each of a bounded number of names.
type named[T any] map[string]*T

// admit returns name, or otherName if there is no room for it.
func (n named[T]) admit(name string) string {
	if n[name] == nil && len(n) >= maxNames {
		return otherName
	}
	return name
}

// at returns the sum for a name, which it begins if need be.
func (n *named[T]) at(name string) *T {
	if *n == nil {
		*n = make(named[T])
	}
	if (*n)[name] == nil {
		(*n)[name] = new(T)
	}
	return (*n)[name]
}

func (h *history) addTotals(t *trace.Totals, uptime time.Duration) {
	total, latest := &h.sinceStart, h.slotAt(uptime)
	for _, sum := range total.locks {
		sum.Waiting = 0 // a name that is absent has no waiters
	}
	for i := range t.Locks {
		more := &t.Locks[i]
		name := total.locks.admit(more.Name)
		total.locks.at(name).Add(more)
		total.locks.at(name).Waiting += more.Waiting
		latest.locks.at(name).Add(more)
	}
	for i := range t.Routes {
		more := &t.Routes[i]
		name := total.routes.admit(more.Name)
		total.routes.at(name).Add(more)

		// There are many slots, so each has less room.
		sum := latest.routes.at(name)
		sum.Add(more)
		if len(sum.Causes) > 2*causesPerSlot {
			sum.Trim(causesPerSlot)
		}
	}
	total.losses.add(t.Dropped)
	latest.losses.add(t.Dropped)
}

func (h *history) addRequest(r keptRequest, uptime time.Duration) {
	h.sinceStart.examples.offerRequest(r)
	h.slotAt(uptime).examples.offerRequest(r)
}

// slotAt empties the slot if it is left from an earlier round.
func (h *history) slotAt(uptime time.Duration) *slot {
	number := int64(uptime / slotLength)
	s := &h.recent[number%slots]
	if s.number != number {
		*s = slot{number: number}
	}
	return s
}

// copy returns the two periods. The last minute has every name, if only with an empty sum.
func (h *history) copy(uptime time.Duration) (sinceStart, lastMinute period) {
	sinceStart.add(&h.sinceStart)
	for name, sum := range h.sinceStart.locks {
		sinceStart.locks.at(name).Waiting = sum.Waiting
		lastMinute.locks.at(name)
	}
	for name := range h.sinceStart.routes {
		lastMinute.routes.at(name)
	}
	// Oldest first, so that the latest cause of a loss is the one that is kept.
	now := int64(uptime / slotLength)
	for number := max(0, now-slots+1); number <= now; number++ {
		if s := &h.recent[number%slots]; s.number == number {
			lastMinute.add(&s.period)
		}
	}
	return sinceStart, lastMinute
}

func (p *period) add(more *period) {
	for name, sum := range more.locks {
		p.locks.at(name).Add(sum)
	}
	for name, sum := range more.routes {
		p.routes.at(name).Add(sum)
	}
	for key, e := range more.examples {
		p.examples.offer(key, e)
	}
	for _, l := range more.losses {
		p.losses.add([]trace.Loss{trace.Loss(l)})
	}
}
