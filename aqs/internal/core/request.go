package core

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Caller is who called an acquiring method, and where.
type Caller struct {
	Goroutine int64
	Site      callsite.Packed
}

// By returns the calling goroutine, at site. That is the result of callsite.Here, which each public
// method must call for itself, and which is why those are marked go:noinline.
func By(site callsite.Packed) Caller {
	me := runtimelink.Goroutine()
	return Caller{Goroutine: me, Site: site.WithRequestSeq(me)}
}

// Request is one call of an acquiring method.
type Request struct {
	Attempt
	Context context.Context // nil unless the caller gave one
	note    report.Note     // what the hold is to keep of Context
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

func (r *Request) mayGiveUp() bool { return r.timed || (r.Context != nil && r.Context.Done() != nil) }

func (r *Request) contextDone() bool { return r.Context != nil && r.Context.Err() != nil }

// takeNote reads from the context what reports of the hold will need.
func (r *Request) takeNote(a report.Audience) {
	if r.Context != nil {
		r.note = a.NoteOf(r.Context, r.Goroutine, r.Site)
	}
}

// limit returns the context that ends r's wait, and its clean-up. It starts the timer, so the
// caller must read the wait's start first. Otherwise the wait could seem shorter than its timeout.
func (r *Request) limit() (context.Context, context.CancelFunc) {
	if r.timed {
		return context.WithTimeout(context.Background(), r.timeout)
	}
	if r.Context != nil {
		return r.Context, func() {}
	}
	return context.Background(), func() {}
}
