package core

import (
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
)

// Acquire returns nil once r is granted.
func Acquire(p Policy, r *Request) error {
	if r.contextDone() {
		return newWaitError(r.Context, p, 0)
	}
	c := p.Base()
	audience := c.Audience()
	r.takeNote(audience)
	if audience.Verbose {
		shake(beforeAcquire, r.Site)
	}

	ok := p.TryAcquire(r.Attempt)
	if !ok && r.mayWait() {
		if !p.Spin(r.Attempt) {
			return acquireQueued(p, r)
		}
		ok = true
	}
	reportable := audience.Verbose || !r.note.Empty()
	if reportable || c.Word.Load().Has(word.SlowRelease) || keepsStamp(p.Kind()) {
		c.finishUnqueued(p, r, audience, ok)
	}
	if !ok {
		return errUnavailable
	}
	return nil
}

// Lock is Acquire for a blocking request, which cannot fail.
func Lock(p Policy, who Caller, mode Mode, count int64) {
	var r Request // filled in place, since a literal would be built and then copied
	r.Caller = who
	r.Mode = mode
	r.Count = count
	_ = Acquire(p, &r)
}

// Keep is Lock for a hold that outlasts the function that takes it, as a transaction's does. The
// call site would show only a library, so the hold keeps its whole stack.
func Keep(p Policy, who Caller, mode Mode) {
	r := who.Blocking(mode, 1)
	if p.Base().Audience().Listening() {
		r.note = report.Note{Site: who.Site, Stack: new(callsite.Stack)}
		r.note.Stack.Capture()
	}
	_ = Acquire(p, r)
}

// finishUnqueued does what reports need after an attempt that did not lead to the queue. ok says
// whether it acquired.
func (c *Core) finishUnqueued(p Policy, r *Request, audience report.Audience, ok bool) {
	lateReader := false
	if ok {
		c.updateHoldFlags(p, r, audience.Verbose)
		lateReader = c.stampBarger(p, &r.Attempt)
	}
	if audience.Verbose || (lateReader && audience.Listening()) {
		c.reportUnqueued(p, r, audience, ok)
	}
	if audience.Verbose {
		shake(afterAcquire, r.Site)
	}
}

// stampBarger keeps the lock's stamp true (see stamp.go) after a newcomer has acquired, perhaps
// past waiters. It returns true for a shared holder that has passed a sleeping waiter. That acquire
// must be reported, or the holder would be blamed for the whole of the wait.
func (c *Core) stampBarger(p Policy, a *Attempt) (mustReport bool) {
	if a.Mode == Shared {
		c.clearStaleWake()
	}
	w := c.Word.Load()
	if keepsStamp(p.Kind()) && !w.Has(word.Wake) {
		eraseStamp(c.Identity.Find())
	}
	if !w.Has(word.Stamped) || p.Kind().Traits().Awaited {
		return false
	}
	h := c.Identity.Find()
	if h != nil && p.Depth(a.Goroutine, a.Mode) == 1 {
		stampHold(h, w, a.Mode, step.Now())
	}
	return a.Mode == Shared
}

// clearStaleWake is for a shared holder, and clears the wake flags of waiters that have gone.
// Otherwise a lock that always has a reader would never get its fast paths back.
func (c *Core) clearStaleWake() {
	if !c.Word.Load().Has(word.Wake) || c.QueueLength() > 0 {
		return
	}
	q := queue.Open(c.Address())
	if q.Len() == 0 {
		c.Word.Clear(word.Wake)
	}
	q.Close()
}
