package core

import (
	"cmp"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// describe fills in what all events of r share.
func (r *Request) describe(e *report.Call, p Policy) {
	e.Handle, e.Of, e.Context = Identify(p), p, r.Context
	e.Lock, e.Goroutine, e.Site, e.Span = &e.Handle.Lock, r.Goroutine, r.Site, r.note.Span
	e.Count, e.Shared = r.Count, r.Mode == Shared
}

func beginReport(w *report.Wait, p Policy, r *Request) {
	r.describe(&w.Call, p)
	w.Cancellable = r.mayGiveUp()
	w.Begin(p.Base().Audience())
}

func (c *Core) reportUnqueued(p Policy, r *Request, to report.Audience, ok bool) {
	if probe.Shielded(r.Goroutine) {
		return
	}
	var e report.Call
	r.describe(&e, p)
	e.At, e.OK, e.Try, e.Verbose = step.Now(), ok, !r.mayWait(), to.Verbose
	e.PinIfVerbose()
	points := probe.TryAcquire
	if ok {
		points |= probe.Acquired
		e.Depth, e.Since = p.Depth(r.Goroutine, r.Mode), stampFor(e.Handle, c.Word.Load()).since()
	}
	to.Observe(points, &e.Event)
	to.Fire(r.Goroutine, points, &e)
}

func (r *Release) report(p Policy) {
	me, holder := runtimelink.Goroutine(), int64(0)
	if r.mode == Exclusive {
		holder = r.seen.Holder()
	}
	var note report.Note
	if r.seen.Has(word.Noted) && r.Depth == 0 {
		note = report.Notes.Release(r.core.hold(cmp.Or(holder, me), r.mode), r.Remaining)
	}
	to, verbose := report.Everybody(), r.seen.Has(word.Verbose)
	if !to.Listening() || !verbose && (!r.seen.Has(word.Stamped) || r.Depth > 0) || probe.Shielded(me) {
		return
	}
	r.core.identify(r.handle, p.Kind())
	r.handle.Lock.Naming.UsedAt(r.Site)
	var e report.Call
	e.Handle, e.Of, e.Context = r.handle, p, note.Context
	e.Lock, e.At, e.Since, e.Exact = &r.handle.Lock, r.now(), r.stamp.since(), r.stamp&exactStamp != 0
	e.Goroutine, e.Site, e.Span, e.Count, e.Shared = me, r.Site, note.Span, r.count, r.mode == Shared
	e.Holder, e.Depth, e.MaxDepth, e.Stack = holder, r.Depth, r.MaxDepth, note.Stack
	e.Verbose, e.Muted = verbose, !verbose && !report.AudienceOf(r.detail).Listening()
	to.Observe(probe.Released, &e.Event)
	if verbose || !e.Muted && r.seen.Has(word.Wake) { // hooks are promised less
		to.Fire(me, probe.Released, &e)
	}
}
