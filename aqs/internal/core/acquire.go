package core

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Caller is who called an acquiring method, and where.
type Caller struct {
	Goroutine int64
	Site      callsite.Mark
}

// By takes the result of callsite.Here, which an exported method must call for
// itself, and which is why those are never inlined.
func By(site callsite.Mark) Caller {
	me := runtimelink.Goroutine()
	return Caller{me, site.By(me)}
}

// Request is one call of an acquiring method.
type Request struct {
	Attempt
	Context context.Context // nil unless the caller gave one
	note    report.Note     // what the hold is to keep of that
	timeout time.Duration   // counts if timed
	timed   bool
}

// Blocking returns a request that waits for as long as it takes.
func (c Caller) Blocking(mode Mode, count int64) *Request {
	return &Request{Attempt: Attempt{Caller: c, Count: count, Mode: mode}}
}

// Trying returns a request that never waits.
func (c Caller) Trying(mode Mode, count int64) *Request {
	return &Request{Attempt: Attempt{Caller: c, Count: count, Mode: mode, Standing: Barging}, timed: true}
}

// Timed returns a request that waits for at most d.
func (c Caller) Timed(mode Mode, count int64, d time.Duration) *Request {
	return &Request{Attempt: Attempt{Caller: c, Count: count, Mode: mode}, timed: true, timeout: d}
}

// Cancellable returns a request that waits until ctx is done.
func (c Caller) Cancellable(ctx context.Context, mode Mode, count int64) *Request {
	if ctx == nil {
		panic("aqs: nil context; pass context.Background() to wait without a limit")
	}
	return &Request{Attempt: Attempt{Caller: c, Count: count, Mode: mode}, Context: ctx}
}

func (r *Request) mayWait() bool { return !r.timed || r.timeout > 0 }

func (r *Request) mayGiveUp() bool { return r.timed || r.Context != nil && r.Context.Done() != nil }

func (r *Request) abandoned() bool { return r.Context != nil && r.Context.Err() != nil }

func (r *Request) takeNote(a report.Audience) {
	if r.Context != nil {
		r.note = a.NoteOf(r.Context, r.Goroutine, r.Site)
	}
}

// limit returns the context that ends r's wait, and its clean-up. It starts the
// timer, so the wait's start is read first, or the wait could seem shorter than its timeout.
func (r *Request) limit() (context.Context, context.CancelFunc) {
	if r.timed {
		return context.WithTimeout(context.Background(), r.timeout)
	}
	if r.Context != nil {
		return r.Context, func() {}
	}
	return context.Background(), func() {}
}

// Acquire returns nil once r is granted.
func Acquire(p Policy, r *Request) error {
	if r.abandoned() {
		return explain(r.Context, p, 0)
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
	if audience.Verbose || !r.note.Empty() || c.Word.Load().Has(word.SlowRelease) || keepsStamp(p.Kind()) {
		c.finishUnqueued(p, r, audience, ok)
	}
	if !ok {
		return errUnavailable
	}
	return nil
}

// Lock is Acquire for a blocking request, which cannot fail.
func Lock(p Policy, who Caller, mode Mode, count int64) {
	var r Request // filled in where it lies, as a Release is
	r.Caller, r.Mode, r.Count = who, mode, count
	_ = Acquire(p, &r)
}

// Keep is Lock for a hold that outlasts the function that takes it, and so is known by its stack.
func Keep(p Policy, who Caller, mode Mode) {
	r := who.Blocking(mode, 1)
	if p.Base().Audience().Listening() {
		r.note = report.Note{Site: who.Site, Stack: new(callsite.Stack)}
		r.note.Stack.Capture()
	}
	_ = Acquire(p, r)
}

// finishUnqueued follows an attempt that did not lead to the queue.
func (c *Core) finishUnqueued(p Policy, r *Request, audience report.Audience, ok bool) {
	overtook := false
	if ok {
		c.markHold(p, r, audience.Verbose)
		overtook = c.overtake(p, &r.Attempt)
	}
	if audience.Verbose || overtook && audience.Listening() {
		c.reportUnqueued(p, r, audience, ok)
	}
	if audience.Verbose {
		shake(afterAcquire, r.Site)
	}
}

// overtake keeps the stamp true of a newcomer that has acquired. It reports whether
// that must be reported too: a shared holder that came late would otherwise be
// blamed for the whole of a sleeper's wait.
func (c *Core) overtake(p Policy, a *Attempt) bool {
	if a.Mode == Shared {
		c.clearStaleWake()
	}
	w := c.Word.Load()
	if keepsStamp(p.Kind()) && !w.Has(word.Wake) {
		eraseStamp(c.Identity.Find())
	}
	if !w.Has(word.Stamped) || p.Kind().Awaited() {
		return false
	}
	if h := c.Identity.Find(); h != nil && p.Depth(a.Goroutine, a.Mode) == 1 {
		stampHold(h, w, a.Mode, step.Now())
	}
	return a.Mode == Shared
}

// clearStaleWake is for a shared holder, and clears the flags of waiters that have gone.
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
