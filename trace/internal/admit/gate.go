// Package admit decides which waits, holds and awaits get a record, which are
// summed, and which are dropped.
//
// It runs on the program's goroutines, before a fact is made, so that one which is
// not wanted costs no allocation. It never blocks for long, and has no mutex or
// counter that all of them share.
package admit

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Limits are the fields of trace.Config of the same names.
type Limits struct {
	MinWait, SlowWait      time.Duration
	MaxPerTrace, RateLimit int
}

// Gate applies the limits.
type Gate struct {
	limits Limits
	Drops  Drops

	// Sampled requests have tokens of their own, so that no flood of others can have
	// used them up, and take from the others' as well, so that the rate holds.
	sampled, all clock.Limiter

	budgets budgets
	submit  func(goroutine int64, f fact.Fact) bool
	nudge   func()
}

// Init readies g. It hands a summary that cannot wait to submit, and calls nudge
// when there is something for [Gate.DueSummaries] or in Drops.
func (g *Gate) Init(limits Limits, submit func(goroutine int64, f fact.Fact) bool, nudge func()) {
	g.limits, g.submit, g.nudge = limits, submit, nudge
	g.sampled.Init(limits.RateLimit, limits.RateLimit)
	g.all.Init(limits.RateLimit, limits.RateLimit)
}

// Class says what a candidate is.
type Class uint8

// The classes.
const (
	Wait Class = iota
	Hold
	Await
)

// Candidate is a record that may be made.
type Candidate struct {
	fact.Interval
	Class     Class
	Lock      *probe.Lock
	Goroutine int64
	Request   follow.Request

	// Unusual marks a wait that gave up, or is by far its lock's longest of late. A flood
	// of other records does not keep it out.
	Unusual bool
}

// Admit reports whether c gets a record. It applies the cap before the rate limit,
// so that one request cannot use up the records of all the others. If c is a wait
// that goes into a summary as its longest so far, holder says who was to blame.
func (g *Gate) Admit(c *Candidate, holder func() *fact.Holder) bool {
	brief := c.Duration() < g.limits.MinWait
	if c.Request.Span.IsValid() && (brief || g.limits.MaxPerTrace > 0) && g.summed(c, brief, holder) || brief {
		return false
	}
	slow := c.Class != Await && c.Duration() >= g.limits.SlowWait
	if g.allow(c.End, c.Request, slow, slow && c.Unusual) {
		return true
	}
	if c.Class != Await || c.Request.Span.IsSampled() { // an idle worker is nothing to report
		g.Drop(c.Goroutine, Refused(c.Request.Span.IsSampled(), slow))
	}
	return false
}

func (g *Gate) allow(now clock.Instant, request follow.Request, slow, unusual bool) bool {
	burst := g.limits.RateLimit
	reserve := burst / 64 // the last few tokens, if there are many, are for what is unusual
	if unusual {
		reserve = 0
	}
	switch {
	case request.Span.IsSampled():
		if !g.sampled.AllowLeaving(now, reserve) {
			return false
		}
		g.all.AllowLeaving(now, -burst) // it borrows the token if need be
		return true
	case slow:
		return g.all.AllowLeaving(now, reserve)
	}
	return g.all.AllowLeaving(now, burst/2)
}

// Drop counts something that goroutine could not hand on.
func (g *Gate) Drop(goroutine int64, why Reason) {
	g.Drops.Add(goroutine, why)
	g.nudge()
}
