package gate

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// meter divides each moment of waiting among the permits in use, in constant time however many holds
// and waiters there are.
//
// It keeps a running sum, the level, which rises by dt divided by the permits in use while anybody
// waits. A hold of n permits is to blame for n times the rise while it lasted. So each hold needs only
// one reading from its start, and nothing is done for it while it lasts.
//
// The meter must be advanced before the waiters or the permits change.
type meter struct {
	at       clock.Instant // the sums are up to date as of this
	waiting  int
	arrivals int64 // all waits that have begun

	// full is the fewest permits in use that can keep these waiters out. Those that the gate has
	// not heard of, such as a connection that is being opened, leave their part to nobody.
	full int64

	level probe.WaitPerPermit // for one wait
	delay probe.WaitPerPermit // the same for all waiters together: each rise times their number
}

// reading is the meter when a hold began or, if nobody was waiting, when somebody first did.
type reading struct {
	at           clock.Instant // 0 until then
	exact        bool          // it was taken as the hold began
	departed     int64         // the waits that had ended
	level, delay probe.WaitPerPermit
	charged      probe.WaitPerPermit // delay, at the latest Charge
}

func (m *meter) advance(now clock.Instant, inUse int64) {
	if m.waiting > 0 && now > m.at {
		rise := probe.WaitPerPermit(now.Sub(m.at)) / probe.WaitPerPermit(max(inUse, m.full, 1))
		m.level += rise
		m.delay += rise * probe.WaitPerPermit(m.waiting)
	}
	m.at = now
}

// arrive counts a wait for so many permits, at a gate that has size of them.
func (m *meter) arrive(wanted, size int64) {
	full := size - wanted + 1
	if m.waiting == 0 || full < m.full {
		m.full = full
	}
	m.waiting++
	m.arrivals++
}

func (m *meter) read() reading {
	return reading{
		at:       m.at,
		departed: m.arrivals - int64(m.waiting),
		level:    m.level,
		delay:    m.delay,
		charged:  m.delay,
	}
}

// usage returns what so many permits have caused since the reading from.
func (m *meter) usage(from reading, permits int64) probe.Usage {
	return probe.Usage{
		Start:   from.at,
		Exact:   from.exact,
		From:    from.level,
		To:      m.level,
		Waiters: int(m.arrivals - from.departed),
		Delay:   m.delay.Since(from.delay, permits),
		Charged: from.charged.Since(from.delay, permits),
	}
}

// advanceMeter brings the meter up to the present, and returns that.
func (g *Gate) advanceMeter() clock.Instant {
	g.meter.advance(clock.Now(), g.inUse)
	return g.meter.at
}

// Shares implements probe.Permits.
func (g *Gate) Shares(from, to probe.WaitPerPermit) []probe.Share {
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
	g.advanceMeter()
	// It is called a few times a second, and not for each record, so it can look at more.
	return g.shares(maxCounted, func(h *Hold) (time.Duration, bool) {
		before := h.from.charged
		h.from.charged = g.meter.delay
		firstCharge := before == h.from.delay
		return g.meter.delay.Since(before, h.count), firstCharge
	})
}

// What shares returns is bounded by these, however large a pool is.
const (
	maxStacks     = 32
	namedPerStack = 4
)

// measureHold returns the waiting that a hold is to blame for, and whether to count it in Share.Holds.
type measureHold func(*Hold) (waiting time.Duration, counts bool)

// stackGroup is the holds that have one stack.
type stackGroup struct {
	first *Hold
	named int         // how many have shares of their own
	rest  probe.Share // the sum of the others
}

// shares measures the oldest holds that have been waited for, up to most of them. The first few named
// holds with each stack get shares of their own, and the rest one share together.
func (g *Gate) shares(most int, measure measureHold) (shares []probe.Share) {
	var groups []stackGroup // not on the stack, which would have to grow while the mutex is held
	h := g.oldest
	if g.unnamedUncertain {
		h = g.firstNamed
	}
	named := false
	for seen := 0; h != nil && h.from.at != 0 && seen < most; h, seen = h.next, seen+1 {
		if h == g.firstNamed {
			named = true
		}
		i := slices.IndexFunc(groups, func(group stackGroup) bool { return group.first.stack == h.stack })
		if i < 0 && len(groups) == maxStacks {
			continue
		}
		waiting, counts := measure(h)
		if waiting == 0 {
			continue
		}
		if i < 0 {
			i = len(groups)
			groups = append(groups, stackGroup{first: h, rest: probe.Share{Stack: h.stack, Start: h.from.at}})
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
