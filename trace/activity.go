package trace

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

const (
	// A wait of 100 ms is looked into at least once.
	glanceAfter, glanceInterval = 20 * time.Millisecond, 35 * time.Millisecond

	maxGlances   = 16 // at a time
	maxPerHolder = 16
	maxHolders   = 1024
	maxActivity  = 12 // calls
)

// activities remembers what holders were doing while somebody waited for them. Only a build
// by "lockspan go" can look at one goroutine.
type activities struct {
	glances map[holding][]glance // oldest first
}

type holding struct {
	lock      *probe.Lock
	goroutine int64

	// These tell a permit that has leaked from those that its goroutine takes later.
	stack    callsite.Stack
	acquired callsite.Mark
}

func holdingOf(lock *probe.Lock, who *fact.Holder) holding {
	if lock.Traits().Foreign {
		return holding{lock, who.Goroutine, who.Stack, who.Acquired}
	}
	return holding{lock: lock, goroutine: who.Goroutine}
}

// glance is one look, which lies wholly within a hold.
type glance struct {
	fact.Interval
	status string
	calls  []callsite.Frame
}

// glance looks at some holders, if there is time for that.
func (c *collector) glance() {
	began := clock.Now()
	if !c.pace.activeSamples.Allows(began) {
		return
	}
	inTurn(&c.pace.allSamples, func(scope capture.Scope) {
		c.glanceAt(c.capture.Scenes(scope, began.Add(-glanceAfter)))
		if scope == capture.Lively {
			c.pace.activeSamples.Spend(began)
		}
	})
}

// glanceAt looks at the holders that have been seen least lately.
func (c *collector) glanceAt(scenes []*fact.Scene) {
	type target struct {
		lock *probe.Lock
		who  *fact.Holder
		seen clock.Instant
	}
	var targets []target
	a := &c.activities
	for _, s := range scenes {
		for _, who := range worthAGlance(s) {
			targets = append(targets, target{s.Lock, who, a.lastAt(holdingOf(s.Lock, who))})
		}
	}
	slices.SortStableFunc(targets, func(x, y target) int { return cmp.Compare(x.seen, y.seen) })
	for _, t := range targets[:min(len(targets), maxGlances)] {
		g := glance{Interval: fact.Interval{Start: clock.Now()}}
		seen := hang.LookAt(t.who.Goroutine)
		g.End = clock.Now()
		if acquire := t.who.Frames(); len(acquire) > 0 && c.capture.StillHolds(t.lock, t.who) {
			g.status, g.calls = seen.Status, seen.Above(acquire)
		}
		a.keep(holdingOf(t.lock, t.who), g)
	}
}

// worthAGlance leaves out those whose goroutines are at other work. Of a large pool it keeps those
// that a wait would name: the oldest few with each stack.
func worthAGlance(s *fact.Scene) (holders []*fact.Holder) {
	if !s.Lock.Traits().Foreign {
		return s.Holders
	}
	alike := make(map[callsite.Stack]int)
	for _, who := range s.Holders {
		alike[who.Stack]++
		if who.Handed || len(s.Holders) > maxGlances && alike[who.Stack] > blame.MaxNamed {
			continue
		}
		if now := follow.Running(who.Goroutine, follow.Lineage{}); !now.Known() || !who.Request.Known() || now.Same(who.Request) {
			holders = append(holders, who)
		}
	}
	return holders
}

func (a *activities) lastAt(h holding) clock.Instant {
	if glances := a.glances[h]; len(glances) > 0 {
		return glances[len(glances)-1].End
	}
	return 0
}

func (a *activities) keep(h holding, g glance) {
	if len(a.glances) == maxHolders {
		maps.DeleteFunc(a.glances, func(h holding, _ []glance) bool { return g.End.Sub(a.lastAt(h)) > patience })
	}
	if a.glances == nil || len(a.glances) == maxHolders {
		a.glances = make(map[holding][]glance)
	}
	glances := a.glances[h]
	a.glances[h] = append(slices.Delete(glances, 0, max(0, len(glances)+1-maxPerHolder)), g)
}

// during returns what a holder was most often seen to do in an interval of its hold.
func (a *activities) during(h holding, interval fact.Interval) (status string, calls []Site) {
	glances := slices.DeleteFunc(slices.Clone(a.glances[h]), func(g glance) bool { return g.calls == nil || g.Within(interval) != g.Interval })
	most := 0
	for _, g := range glances {
		alike := 0
		for _, other := range glances {
			if other.status == g.status && slices.Equal(other.calls, g.calls) {
				alike++
			}
		}
		if alike > most {
			most, status, calls = alike, clean(g.status, maxName), sites(g.calls[max(0, len(g.calls)-maxActivity):])
		}
	}
	return status, calls
}
