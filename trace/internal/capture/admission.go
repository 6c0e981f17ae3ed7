package capture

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

// admission decides which waits, holds and awaits get a record, which go into their trace's
// summary, and which are dropped. It is asked before a fact is made, so that one which is not
// wanted costs no allocation. It has no mutex that all goroutines share.
type admission struct {
	limits Limits
	inbox  *Inbox

	// Sampled requests have tokens of their own, so that no flood of others can have
	// used them up. They take from all as well, so that the rate holds.
	sampled, all clock.Limiter

	budgets [1024]budgetSet
}

func (a *admission) initAdmission(limits Limits, inbox *Inbox) {
	a.limits = limits
	a.inbox = inbox
	a.sampled.Init(limits.RateLimit, limits.RateLimit)
	a.all.Init(limits.RateLimit, limits.RateLimit)
}

// recordType says what a candidate would become.
type recordType uint8

const (
	waitRecord recordType = iota
	holdRecord
	awaitRecord
)

// candidate is a record that may be made.
type candidate struct {
	fact.Interval
	record    recordType
	lock      *probe.Lock
	goroutine int64
	request   follow.Request

	// unusual marks a wait that gave up, or is by far its lock's longest of late. A flood
	// of other records does not keep it out, if it is also slow.
	unusual bool
}

// admit reports whether c gets a record. It applies the trace's cap before the rate limit,
// so that one request cannot use up the records of all the others. If c is a wait that goes
// into a summary as its longest so far, mainHolder is asked who was to blame.
func (a *admission) admit(c *candidate, mainHolder func() *fact.Holder) bool {
	short := c.Duration() < a.limits.MinWait
	maySum := c.request.Span.IsValid() && (short || a.limits.MaxPerTrace > 0)
	if maySum && a.summarize(c, short, mainHolder) {
		return false
	}
	if short {
		return false
	}
	sampled := c.request.Span.IsSampled()
	slow := c.record != awaitRecord && c.Duration() >= a.limits.SlowWait
	if a.takeToken(c.End, sampled, slow, slow && c.unusual) {
		return true
	}
	if idleWorker := c.record == awaitRecord && !sampled; !idleWorker {
		a.inbox.drop(c.goroutine, Refused(sampled, slow))
	}
	return false
}

// takeToken applies the rate limit. The less a record matters, the more of the burst it must leave to
// others: none if it is unusual, a sixty-fourth if it is slow or sampled, and otherwise half.
func (a *admission) takeToken(now clock.Instant, sampled, slow, unusual bool) bool {
	burst := a.limits.RateLimit
	reserve := burst / 64
	if unusual {
		reserve = 0
	}
	switch {
	case sampled:
		if !a.sampled.AllowLeaving(now, reserve) {
			return false
		}
		a.all.AllowLeaving(now, -burst) // it borrows the token if need be
		return true
	case slow:
		return a.all.AllowLeaving(now, reserve)
	}
	firstHalf := max(1, burst/2)
	return a.all.AllowLeaving(now, burst-firstHalf)
}
