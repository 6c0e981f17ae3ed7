package core

import (
	"time"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
)

// stamp is a timestamp that stands in for the start of a hold, which is not known because a fast
// path reads no clock. Each lock's handle has one. It says since when the queue has slept behind the
// present holders.
//
// While a flag in word.Stamped is set, every holder either acquired by the time of the stamp, or was
// reported when it did. So a release carries all that blame needs, and nobody has to look at the lock
// a second time. To keep that true, the stamp is written by whoever sets the first such flag, and by
// an acquire that finds the lock free and a flag set.
//
// It is a clock.Instant shifted left by one bit, which makes room for exactStamp.
type stamp int64

// exactStamp marks a stamp that a holder wrote as it acquired, and so is the true start of its hold.
const exactStamp stamp = 1

func stampAt(at clock.Instant) stamp { return stamp(at) << 1 }

func (s stamp) since() clock.Instant { return clock.Instant(s >> 1) }

// moment is a reading of the clock, and of who held the lock just before.
type moment struct {
	holders word.Word
	at      clock.Instant
}

func (c *Core) now() moment {
	holders := c.Word.Load() & word.Holders
	return moment{holders: holders, at: step.Now()}
}

// setWakeFlags sets flags, of which one is WakeFirst, and writes the stamp if they are the first.
func (c *Core) setWakeFlags(h *report.Handle, flags word.Word, now moment) {
	for {
		w := c.Word.Load()
		if w&flags == flags {
			return
		}
		c.stampUnlessStamped(h, w, now)
		if c.Word.CompareAndSwap(w, w|flags) {
			return
		}
	}
}

// stampUnlessStamped comes before a wake flag is added to w.
func (c *Core) stampUnlessStamped(h *report.Handle, w word.Word, now moment) {
	if w.Has(word.Stamped) {
		return
	}
	if now.holders != w&word.Holders {
		now = c.now() // or a newcomer would be blamed for its predecessor's time
	}
	h.Stamp.Store(int64(stampAt(now.at)))
}

// stampHold marks the start of a hold, if that is the only one in the word w.
func stampHold(h *report.Handle, w word.Word, mode Mode, at clock.Instant) {
	if mode == Exclusive {
		h.Stamp.Store(int64(stampAt(at) | exactStamp))
	} else if w.Readers() == 1 {
		h.Stamp.Store(int64(stampAt(at)))
	}
}

// stampFor returns the stamp that applies to the word w, or 0 if nobody sleeps
// behind a holder. It accepts a nil handle.
func stampFor(h *report.Handle, w word.Word) stamp {
	if h == nil || !w.Has(word.Stamped) {
		return 0
	}
	if !w.Has(word.Holders) && h.Lock.Kind().Traits().Counted {
		return 0 // the lock is free
	}
	return stamp(h.Stamp.Load())
}

// A woken waiter may get no processor for a long time, and newcomers then hold the
// lock with no wake flag set. Where holds are long, timing those too costs nothing
// that matters, and they may be what the queue was really waiting for. So a release
// that ends a long hold sets the flag Timed, which makes the next holder write the stamp.
const (
	LongHold        = 50 * time.Microsecond
	briefTimedHolds = 8 // in a row, after which the fast paths open again
)

// timesNextHold is for an exclusive holder that is about to release, and reports whether the
// next is to have the Timed flag. Only a lock with no other mode does so.
func (r *Release) timesNextHold(c *Core) bool {
	h := r.handle
	since := r.stamp.since()
	if since == 0 || h.Lock.Kind().Traits().ReadWrite {
		return false
	}
	if !report.AudienceOf(r.detail).Listening() || c.QueueLength() == 0 {
		return false
	}
	if r.now().Sub(since) >= LongHold {
		h.TimedHolds.Store(briefTimedHolds)
	}
	if h.TimedHolds.Load() <= 0 {
		return false
	}
	return h.TimedHolds.Add(-1) >= 0
}

// keepsStamp reports whether a stamp outlives a futile wake-up. Permits come back
// one by one, and each wakes the first waiter, while those that it needs are still
// with the same holders. In return, whoever takes permits unreported erases it.
func keepsStamp(k probe.Kind) bool { return k.Traits().Permits }

func eraseStamp(h *report.Handle) {
	if h != nil && h.Stamp.Load() != 0 {
		h.Stamp.Store(0)
	}
}
