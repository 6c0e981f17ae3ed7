package aqs

import (
	"context"
	"errors"
	"time"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// request is one call of an acquiring method.
type request struct {
	attempt
	ctx     context.Context // nil unless the caller gave one
	timeout time.Duration   // counts if timed
	timed   bool
}

// The four ways to acquire.

func blocking(mode Mode, count int64) request {
	return request{attempt: attempt{goroutine: goroutine.ID(), count: count, mode: mode}}
}

func trying(mode Mode, count int64) request {
	r := timed(mode, count, 0)
	r.standing = barging
	return r
}

func timed(mode Mode, count int64, d time.Duration) request {
	r := blocking(mode, count)
	r.timed, r.timeout = true, d
	return r
}

func cancellable(ctx context.Context, mode Mode, count int64) request {
	if ctx == nil {
		panic("aqs: nil context; pass context.Background() to wait without a limit")
	}
	r := blocking(mode, count)
	r.ctx = ctx
	return r
}

func (r *request) mayWait() bool { return !r.timed || r.timeout > 0 }

func (r *request) abandoned() bool { return r.ctx != nil && r.ctx.Err() != nil }

// limit returns the context that ends r's wait, if any, and its clean-up.
func (r *request) limit() (context.Context, context.CancelFunc) {
	if r.timed {
		return context.WithTimeout(context.Background(), r.timeout)
	}
	if r.ctx != nil {
		return r.ctx, func() {}
	}
	return context.Background(), func() {}
}

// errUnavailable is the outcome of a try or timed request, which its caller
// reports as false.
var errUnavailable = errors.New("aqs: not available")

// acquire returns nil once r is granted.
func (c *core) acquire(p policy, r request) error {
	if r.abandoned() {
		return c.explain(r.ctx, p, 0)
	}
	ok := p.tryAcquire(r.attempt)
	if !ok && r.mayWait() {
		if ok = c.spin(p, r.attempt); !ok {
			return c.acquireQueued(p, &r)
		}
	}
	if installed.Load() != nil || c.word.Load()&holdMarks != 0 {
		c.reportUnqueued(p, &r, ok)
	}
	if !ok {
		return errUnavailable
	}
	return nil
}

// lock is acquire for a blocking request, which cannot fail.
func (c *core) lock(p policy, mode Mode, count int64) {
	_ = c.acquire(p, blocking(mode, count))
}

func (c *core) acquireQueued(p policy, r *request) error {
	limit, stop := r.limit()
	defer stop()
	var began time.Time // by the caller's clock, which synctest may fake
	var found int64
	if r.ctx != nil {
		began, found = time.Now(), holderOf(c.word.Load())
	}

	var w waiter
	w.init(c, p, r, limit.Done() != nil || p.kind().sleepsOnChannel())
	w.report(onTryAcquire, onAddWaiter)
	w.enqueue()
	switch {
	case w.wait(limit):
		return nil
	case r.timed:
		return errUnavailable
	default:
		err := c.explain(r.ctx, p, time.Since(began))
		err.found = found
		return err
	}
}
