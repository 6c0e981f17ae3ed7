package capture

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// wait is a queued wait under way. It is reused with the Event that it belongs to.
type wait struct {
	// These are fixed while it is linked, so the collector may read them under the ledger's
	// mutex. Of the event it may read only what does not change after arrival: Lock, Subject,
	// Goroutine, Site, Span, Shared, Count, Cancellable, Async and Verbose.
	event       *probe.Event
	ledger      *ledger
	start       clock.Instant
	blocked     time.Duration       // the ledger's, at start
	perPermit   probe.WaitPerPermit // a gate's, at start
	queueLength int
	began       follow.SavedRequest // nil if the event has a span, or a Cond's signaller began the wait
	stack       callsite.Stack      // empty if a Cond's signaller began it, until settle fills it in under that mutex

	// These are guarded by the ledger's mutex.
	prev, next *wait
	listed     bool // by NewWaiters

	transitions atomic.Int64 // see fact.BlockedWaiter

	// These are the waiter's alone.
	steps       []fact.Step // a step here may have several points
	parks       int
	unparked    clock.Instant
	wantsEvents bool
	firstStamp  clock.Instant // of the exclusive hold that it found on arrival, or 0

	// These are for a wait on a Cond.
	signalled clock.Instant
	signaller fact.Actor
}

// A wait with more than maxSteps keeps its first ones, and the last two.
const maxSteps, firstSteps = 32, 30

// waitStep handles hook points of a wait for a lock.
func (c *Capture) waitStep(points probe.Points, w *wait, e *probe.Event) {
	if points&probe.AddWaiter != 0 {
		c.arrive(w, e)
	}
	w.steps = trimSteps(w.steps, maxSteps-1)
	w.steps = append(w.steps, fact.Step{At: e.At, Point: points, OK: e.OK})
	switch {
	case points&probe.Park != 0:
		w.parks++
		w.transitions.Add(1)
	case points == probe.Unpark:
		w.unparked = e.At
		w.transitions.Add(1)
	case points&(probe.Acquired|probe.CancelAcquire) != 0:
		c.depart(w, e)
	}
}

func trimSteps(steps []fact.Step, most int) []fact.Step {
	excess := len(steps) - most
	if excess <= 0 {
		return steps
	}
	return slices.Delete(steps, firstSteps, firstSteps+excess)
}

// singleSteps returns a step for each hook point. The acquire itself is none.
func (w *wait) singleSteps() (steps []fact.Step) {
	for _, s := range w.steps {
		for point := range eachOf(s.Point &^ probe.Acquired) {
			steps = append(steps, fact.Step{At: s.At, Point: point, OK: s.OK})
		}
	}
	return trimSteps(steps, maxSteps)
}

// arrive begins a wait, and links it into the lock's ledger.
func (c *Capture) arrive(w *wait, e *probe.Event) {
	w.event = e
	w.start = e.At
	w.steps = w.steps[:0]
	w.parks = 0
	if endedParked := w.transitions.Load()%2 != 0; endedParked {
		w.transitions.Add(1)
	}
	w.began = nil
	if e.Moved { // this is the goroutine of a Cond's signaller, and not the waiter's
		w.stack = callsite.Stack{}
	} else {
		w.stack.Capture()
		if e.Span == nil { // the request may be over before the wait is, as after a timeout
			w.began = follow.SaveRunning(e.Goroutine)
		}
		if e.Verbose {
			c.noteNestingsOfWait(e, &w.stack)
		}
	}

	l := c.openLedger(e.Lock, e.At)
	l.advance(e.At, e.Since)
	w.ledger = l
	w.blocked = l.blocked
	w.queueLength = l.waiting
	w.listed = false
	w.firstStamp = l.stampOnArrival(e)
	if e.Lock.Traits().Foreign {
		l.permits = e.Subject.(probe.Permits)
		w.perPermit = e.WaitPerPermit
	}
	l.link(w)
	c.register(l)
	l.mu.Unlock()
}

// stampOnArrival returns the stamp of the exclusive hold that a new waiter finds, or 0. The first to
// sleep behind a hold goes on to stamp it with the time of its own arrival.
func (l *ledger) stampOnArrival(e *probe.Event) clock.Instant {
	switch {
	case e.Holder == 0:
		return 0
	case e.Since == 0 && l.waiting == 0:
		return e.At
	}
	return e.Since
}

// request returns the one that w began in.
func (w *wait) request() follow.Request {
	if w.began != nil {
		return w.began.Request()
	}
	return requestOfAcquire(w.event, follow.Inheritance{})
}

func (w *wait) waiter(request follow.Request, end clock.Instant) fact.Waiter {
	e := w.event
	return fact.Waiter{
		Actor:    fact.Actor{Goroutine: e.Goroutine, Request: request, Stack: w.stack, Acquired: e.Site},
		Interval: fact.Interval{Start: w.start, End: end},
		Lock:     e.Lock,
		Shared:   e.Shared,
		Count:    e.Count,
	}
}

// depart ends a wait, whether it has acquired or given up.
func (c *Capture) depart(w *wait, e *probe.Event) {
	ended := w.ended()
	acquired := e.Err == nil
	readWrite := e.Lock.Traits().ReadWrite

	l := w.ledger
	l.lockFor(e.Lock)
	stamp := l.stampAtEnd(w)
	l.advance(e.At, stamp)
	switch {
	case !acquired:
		c.noteOverdue(l, w, stamp)
	case readWrite && e.Shared: // it may have joined readers who are overdue
	default:
		l.clearOverdue()
	}
	var kept fact.KeptWait
	worthKeeping := false
	if !c.config.IsSink(e.Goroutine) {
		c.settle(l, w, &ended)
		worthKeeping = c.describeForKeeping(l, w, ended.Interval, &kept)
	}
	l.unlink(w)
	keptReadersOut := readWrite && !e.Shared && l.readers > 0
	if keptReadersOut && ended.Duration() >= c.shortHold {
		l.history.add(w.queuedWriterSegment(ended.request, ended.End), l.first.start)
	}
	holdStart := l.read()
	if acquired && e.Shared && !l.isGate() {
		l.noteSharedStart(e.Goroutine)
	}
	c.unlockLedger(l, e.Goroutine)

	if worthKeeping {
		kept.Waiter = w.waiter(ended.request, ended.End)
		c.keep(&kept)
	}
	if !e.Async {
		ended.request.Timed.AddLockWait(e.Goroutine, ended.Duration())
	}
	if acquired && e.Verbose {
		c.beginHold(e, holdStart)
	}
	w.ledger = nil
	w.began = nil
}

// ended describes w, which ends now, on its own goroutine.
func (w *wait) ended() candidate {
	e := w.event
	end, request := e.At, w.request()
	if e.Moved {
		request = requestOfAcquire(e, follow.OwnInheritance())

		// A Cond's waiter that the first release lets through was only ever waiting
		// for a processor after that, as any signalled goroutine does.
		if w.parks == 1 && e.Err == nil {
			end = w.unparked
		}
	}
	return candidate{
		Interval:  fact.Interval{Start: w.start, End: end},
		record:    waitRecord,
		lock:      e.Lock,
		goroutine: e.Goroutine,
		request:   request,
	}
}

// queuedWriterSegment is the time for which w, a writer, stood ahead of readers.
func (w *wait) queuedWriterSegment(request follow.Request, end clock.Instant) segment {
	waiter := w.waiter(request, end)
	who := newHolder()
	who.Actor = waiter.Actor
	who.Shared = false
	who.Depth = 1
	return segment{HoldSegment: fact.HoldSegment{Interval: waiter.Interval, Kind: fact.QueuedWriter, Who: who}}
}

// settle counts a wait that has ended, and makes its fact if it earns one.
func (c *Capture) settle(l *ledger, w *wait, ended *candidate) {
	e := w.event
	length := ended.Duration()
	blocked := min(length, l.blocked-w.blocked)

	tally := c.tallyOf(l)
	bucket := tally.Waits.Add(length)
	tally.WakeUp += length - blocked
	if e.Err != nil {
		tally.Cancellations++
	}
	ended.unusual = e.Err != nil || length > 2*tally.Longest.Duration
	if length > tally.Longest.Duration {
		tally.Longest = fact.Example{Duration: length, Request: ended.request.Span}
	}

	short := length < c.config.MinWait
	if c.stopped.Load() || short && !ended.request.Span.IsValid() {
		return
	}
	if !short && e.Moved {
		w.stack.Capture()
	}
	mainHolder := func() *fact.Holder { return l.mainSegment(w, ended.Interval, false).Who }
	if !c.admit(ended, mainHolder) {
		return
	}
	bucket.Offer(length, ended.request.Span)
	if timed := ended.request.Timed; timed != nil {
		timed.Recorded.Store(true)
	}
	c.Inbox.send(e.Goroutine, &fact.Wait{
		Waiter:      w.waiter(ended.request, ended.End),
		Err:         e.Err,
		QueueLength: w.queueLength,
		Parks:       w.parks,
		Steps:       w.singleSteps(),
		Blocked:     blocked,
		Segments:    l.segmentsOf(w),
	})
}

// segmentsOf returns the holds that w, which ends now, has waited for.
func (l *ledger) segmentsOf(w *wait) []fact.HoldSegment {
	if l.isGate() {
		return l.segmentsAtGate(w)
	}
	e := w.event
	segments := append(l.history.since(w.start), l.overdue.segments...)
	if writer := l.firstWriter(); writer != nil && e.Shared && e.Err != nil {
		segments = append(segments, writer.queuedWriterSegment(writer.request(), e.At).HoldSegment)
	}
	return slices.DeleteFunc(segments, func(s fact.HoldSegment) bool { return !w.wasDelayedBy(&s) })
}

// wasDelayedBy is for a segment that overlaps w.
func (w *wait) wasDelayedBy(s *fact.HoldSegment) bool {
	e := w.event
	switch {
	case s.Kind == fact.QueuedWriter:
		// Only a reader that came while readers held the lock would have got in without the writer.
		return e.Shared && e.Holder == 0
	case s.Kind == fact.OneHold && s.Who.Goroutine == e.Goroutine:
		// Its own earlier hold can seem to overlap, if that release was seen late.
		// But it may well have given up on a lock that it still holds itself.
		return e.Err != nil && s.Who.Unreleased
	}
	return true
}

// mainSegment returns the hold that covers most of w. Its Who may be nil. Unless it is for
// a fact, Who may be reused once the ledger is unlocked.
func (l *ledger) mainSegment(w *wait, wait fact.Interval, forFact bool) (main fact.HoldSegment) {
	if l.isGate() {
		return l.mainAtGate(w, wait)
	}
	if s := l.history.main(wait, w.event.Goroutine); s != nil {
		s.inFact = s.inFact || forFact
		main = s.HoldSegment
	}
	for _, s := range l.overdue.segments {
		if s.Overlap(wait) > main.Overlap(wait) {
			main = s
		}
	}
	return main
}
