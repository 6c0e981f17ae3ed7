package gate

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// meter shares each moment of waiting among the permits in use. It runs only while somebody
// waits, and must be advanced before the waiters or the permits change.
type meter struct {
	at       clock.Instant
	waiting  int
	arrivals int64

	// full is the fewest permits in use that can keep these waiters out. Those that the gate has
	// not heard of, such as a connection that is being opened, leave their part to nobody.
	full int64

	level probe.Level // of one wait
	delay probe.Level // of all waiters together
}

// reading is the meter when a hold began or, if nobody was waiting, when somebody first did.
type reading struct {
	at           clock.Instant // 0 until then
	exact        bool
	departed     int64
	level, delay probe.Level
	charged      probe.Level // delay, at the latest Charge
}

func (m *meter) advance(now clock.Instant, inUse int64) {
	if m.waiting > 0 && now > m.at {
		rise := probe.Level(now.Sub(m.at)) / probe.Level(max(inUse, m.full, 1))
		m.level += rise
		m.delay += rise * probe.Level(m.waiting)
	}
	m.at = now
}

func (m *meter) arrive(wanted, size int64) {
	if full := size - wanted + 1; m.waiting == 0 || full < m.full {
		m.full = full
	}
	m.waiting++
	m.arrivals++
}

func (m *meter) read() reading {
	return reading{at: m.at, departed: m.arrivals - int64(m.waiting), level: m.level, delay: m.delay, charged: m.delay}
}

func (m *meter) usage(from reading, permits int64) probe.Usage {
	return probe.Usage{
		Start: from.at, Exact: from.exact, From: from.level, To: m.level, Waiters: int(m.arrivals - from.departed),
		Delay: m.delay.Since(from.delay, permits), Charged: from.charged.Since(from.delay, permits),
	}
}

// now brings the meter up to the present.
func (g *Gate) now() clock.Instant {
	g.meter.advance(clock.Now(), g.inUse)
	return g.meter.at
}

// Shares implements probe.Permits.
func (g *Gate) Shares(from, to probe.Level) []probe.Share {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.shares(maxHolders, func(h *Hold) (time.Duration, bool) {
		return to.Since(max(from, h.from.level), h.count), true
	})
}

// Charge implements probe.Permits.
func (g *Gate) Charge() []probe.Share {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.now()
	// It is called a few times a second, and not for each record, so it can look at more.
	return g.shares(maxCounted, func(h *Hold) (time.Duration, bool) {
		before := h.from.charged
		h.from.charged = g.meter.delay
		return g.meter.delay.Since(before, h.count), before == h.from.delay
	})
}

// What shares returns is bounded by these, however large a pool is.
const (
	maxStacks     = 32
	namedPerStack = 4
)

// shares measures so many of the oldest holds. It names the first few that have each stack, and adds up the rest.
func (g *Gate) shares(most int, measure func(*Hold) (waiting time.Duration, counts bool)) (shares []probe.Share) {
	type group struct {
		first *Hold
		named int
		rest  probe.Share
	}
	var groups []group // not on the stack, which would have to grow while the mutex is held
	h, named := g.oldest, false
	if g.mixed {
		h = g.named
	}
	for seen := 0; h != nil && h.from.at != 0 && seen < most; h, seen = h.next, seen+1 {
		named = named || h == g.named
		i := slices.IndexFunc(groups, func(other group) bool { return other.first.stack == h.stack })
		if i < 0 && len(groups) == maxStacks {
			continue
		}
		waiting, counts := measure(h)
		if waiting == 0 {
			continue
		}
		if i < 0 {
			i, groups = len(groups), append(groups, group{first: h, rest: probe.Share{Stack: h.stack, Start: h.from.at}})
		}
		share := &groups[i].rest
		if named && groups[i].named < namedPerStack {
			groups[i].named++
			shares = append(shares, probe.Share{Holder: h.holder(), Stack: h.stack, Start: h.from.at})
			share = &shares[len(shares)-1]
		}
		share.Waiting += waiting
		if counts {
			share.Holds++
		}
	}
	for i := range groups {
		if groups[i].rest.Waiting > 0 {
			shares = append(shares, groups[i].rest)
		}
	}
	return shares
}
