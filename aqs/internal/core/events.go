package core

import (
	"cmp"

	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file makes the events of acquires and releases. Those of a queued wait are completed as it
// goes on, in waiter.go.

// describe fills in what all events of r share.
func (r *Request) describe(e *report.Call, p Policy) {
	e.Handle = Identify(p)
	e.Of = p
	e.Context = r.Context
	e.Lock = &e.Handle.Lock
	e.Goroutine = r.Goroutine
	e.Site = r.Site
	e.Span = r.note.Span
	e.Count = r.Count
	e.Shared = r.Mode == Shared
}

// beginReport readies w for the events of a queued wait.
func beginReport(w *report.Wait, p Policy, r *Request) {
	r.describe(&w.Call, p)
	w.Cancellable = r.mayGiveUp()
	w.Begin(p.Base().Audience())
}

// reportUnqueued reports an attempt that did not lead to the queue. ok says whether it acquired.
func (c *Core) reportUnqueued(p Policy, r *Request, to report.Audience, ok bool) {
	if probe.Guarded(r.Goroutine) {
		return
	}
	var e report.Call
	r.describe(&e, p)
	e.At = step.Now()
	e.OK = ok
	e.Try = !r.mayWait()
	e.Verbose = to.Verbose
	e.KeepHandleIfVerbose()
	points := probe.TryAcquire
	if ok {
		points |= probe.Acquired
		e.Depth = p.Depth(r.Goroutine, r.Mode)
		e.Since = stampFor(e.Handle, c.Word.Load()).since()
	}
	to.Observe(points, &e.Event)
	to.Fire(r.Goroutine, points, &e)
}

// report takes the hold's note, and reports the release if anybody needs to know of it. That is so
// at the detail "all", and for the last release of a hold to which the lock's stamp applied.
func (r *Release) report(p Policy) {
	me := runtimelink.Goroutine()
	var holder int64
	if r.mode == Exclusive {
		holder = r.seen.Holder()
	}
	var note report.Note
	if r.seen.Has(word.Noted) && r.Depth == 0 {
		key := r.core.noteKey(cmp.Or(holder, me), r.mode)
		note = report.Notes.Release(key, r.Remaining)
	}

	// A wait that began before the detail was turned off still needs this release, so it goes to
	// everybody who is installed.
	to := report.Everybody()
	verbose := r.seen.Has(word.Verbose)
	endsStampedHold := r.seen.Has(word.Stamped) && r.Depth == 0
	needed := verbose || endsStampedHold
	if !needed || !to.Listening() || probe.Guarded(me) {
		return
	}
	r.core.identify(r.handle, p.Kind())
	r.handle.Lock.Naming.UsedAt(r.Site)

	var e report.Call
	e.Handle = r.handle
	e.Of = p
	e.Context = note.Context
	e.Lock = &r.handle.Lock
	e.At = r.now()
	e.Since = r.stamp.since()
	e.Exact = r.stamp&exactStamp != 0
	e.Goroutine = me
	e.Holder = holder
	e.Site = r.Site
	e.Span = note.Span
	e.Stack = note.Stack
	e.Count = r.count
	e.Shared = r.mode == Shared
	e.Depth = r.Depth
	e.MaxDepth = r.MaxDepth
	e.Verbose = verbose
	e.Muted = !verbose && !report.AudienceOf(r.detail).Listening()
	to.Observe(probe.Released, &e.Event)

	// Hooks are promised less than the observer: only the holds that a waiter slept through.
	sleptThrough := r.seen.Has(word.Wake)
	if verbose || (sleptThrough && !e.Muted) {
		to.Fire(me, probe.Released, &e)
	}
}
