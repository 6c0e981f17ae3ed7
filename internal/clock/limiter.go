package clock

import (
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Limiter is a token bucket that begins full. It is kept as one number: the moment at
// which it will be full again. So it needs no mutex, and a refusal only reads, which
// leaves its cache line alone in a flood. The zero Limiter has no limit.
type Limiter struct {
	_        runtimelink.CacheLinePad
	perToken time.Duration // how long one takes to earn
	burst    int
	fullAt   atomic.Int64 // an Instant
	_        runtimelink.CacheLinePad
}

// Init sets the rate, and how many tokens a full bucket has. A rate of 0 means no limit.
func (l *Limiter) Init(perSecond, burst int) {
	if perSecond > 0 {
		l.perToken = time.Second / time.Duration(perSecond)
		l.burst = burst
	}
}

// Allow takes a token, if there is one.
func (l *Limiter) Allow(now Instant) bool { return l.AllowLeaving(now, 0) }

// AllowLeaving takes a token if at least reserve others are then left.
// A negative reserve lets the bucket run that far into debt.
func (l *Limiter) AllowLeaving(now Instant, reserve int) bool {
	if l.perToken == 0 {
		return true
	}
	for {
		before := l.fullAt.Load()
		after := l.afterTaking(1, Instant(before), now)
		if after.Sub(now) > l.timeToEarn(l.burst-reserve) {
			return false
		}
		if l.fullAt.CompareAndSwap(before, int64(after)) {
			return true
		}
	}
}

// Spend takes tokens even if that leaves a debt. It is for a cost that is known only afterwards.
func (l *Limiter) Spend(now Instant, tokens int) {
	for {
		before := l.fullAt.Load()
		after := l.afterTaking(tokens, Instant(before), now)
		if l.fullAt.CompareAndSwap(before, int64(after)) {
			return
		}
	}
}

// Left returns how full the bucket is: 1 at most, and negative in debt.
func (l *Limiter) Left(now Instant) float64 {
	if l.perToken == 0 {
		return 1
	}
	untilFull := max(0, Instant(l.fullAt.Load()).Sub(now))
	return 1 - float64(untilFull)/float64(l.timeToEarn(l.burst))
}

func (l *Limiter) afterTaking(tokens int, fullAt, now Instant) Instant {
	return max(fullAt, now).Add(l.timeToEarn(tokens))
}

func (l *Limiter) timeToEarn(tokens int) time.Duration { return time.Duration(tokens) * l.perToken }
