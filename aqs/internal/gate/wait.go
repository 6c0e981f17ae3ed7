package gate

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"sync"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Wait is a wait under way. It is nil if nobody listens.
type Wait struct {
	gate     *Gate
	observer probe.Observer
	event    probe.Event
}

// idleWaits lets a saturated gate leave no garbage. The observer's scratch stays with each.
var idleWaits = sync.Pool{New: func() any { return new(Wait) }}

// Waits is for a goroutine that is about to block for n permits, or until done is closed.
// ctx and done may be nil.
func (g *Gate) Waits(ctx context.Context, done <-chan struct{}, n int64, d Description) *Wait {
	runtimelink.Enter()
	defer runtimelink.Leave()
	w := g.newWait(ctx, n)
	if w == nil {
		return nil
	}
	w.event.Cancellable = done != nil
	w.begin(d)
	w.observer.Queued(probe.Park, &w.event)
	return w
}

// Expects is Waits for a goroutine that may do other things meanwhile, and so is in no deadlock or chain.
func (g *Gate) Expects(n int64, d Description) *Wait {
	runtimelink.Enter()
	defer runtimelink.Leave()
	w := g.newWait(nil, n) //nolint:staticcheck // there is no context
	if w == nil {
		return nil
	}
	w.event.Async = true
	w.begin(d)
	return w
}

func (g *Gate) newWait(ctx context.Context, n int64) *Wait {
	observer, me := listener()
	if observer == nil || g == nil {
		return nil
	}
	w := idleWaits.Get().(*Wait)
	w.gate = g
	w.observer = observer
	e := &w.event
	e.Subject = g
	e.Count = n
	e.Shared = true
	e.Goroutine = me
	e.Site = callsite.Packed(0).WithRequestSeq(me) // only the request number
	e.Span = requestOf(ctx, observer, me)
	return w
}

// begin enters the wait in the meter, and reports it.
func (w *Wait) begin(d Description) {
	g := w.gate
	e := &w.event
	g.mu.Lock()
	e.At = g.advanceMeter()
	// The holds that nobody has waited for yet are the latest. Their blame starts here.
	for h := g.latest; h != nil && h.from.at == 0; h = h.prev {
		h.from = g.meter.read()
	}
	if g.lock == nil {
		g.lock = &probe.Lock{Gate: &probe.GateInfo{Type: d.Type, Opened: g.opened}}
		g.lock.SetKind(d.Kind)
	}
	if g.since == 0 {
		g.since = e.At
	}
	g.resize(cmp.Or(d.Size, g.size))
	g.meter.arrive(e.Count, g.size)
	e.Lock = g.lock
	e.Since = g.since
	e.WaitPerPermit = g.meter.level
	g.mu.Unlock()

	if d.Name != e.Lock.Naming.Given() {
		e.Lock.Naming.Set(d.Name)
	}
	e.Lock.Naming.Identify(0, false)
	w.observer.Queued(probe.TryAcquire|probe.AddWaiter, e)
}

// Ends says that the wait is over, and why if it failed. w must not be used again.
//
// Reporting an error calls its methods. Those of a database driver's error, for one, are the
// program's code, and so only its type is reported.
func (w *Wait) Ends(err error) {
	if w != nil && !isInert(err) {
		err = errors.New("an error of type " + reflect.TypeOf(err).String())
	}
	w.EndsReporting(err)
}

// isInert reports whether err is nil, one of package context's, or a result of errors.New.
func isInert(err error) bool {
	t := reflect.TypeOf(err)
	return t == nil || t == reflect.TypeOf(context.DeadlineExceeded) || t == reflect.TypeOf(errors.ErrUnsupported)
}

// EndsReporting is Ends for a caller who passed err in order to have it reported as it is.
func (w *Wait) EndsReporting(err error) {
	if w == nil {
		return
	}
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := w.gate
	e := &w.event
	g.mu.Lock()
	e.At = g.advanceMeter()
	g.meter.waiting--
	if err != nil {
		g.levelAtLastMove = g.meter.level
	}
	e.Since = g.since
	e.WaitPerPermit = g.levelAtLastMove
	e.Err = err
	if err == nil && g.meter.waiting == 0 { // after one that gave up, the next release is still reported
		g.since = 0
	}
	g.mu.Unlock()

	if err != nil {
		w.observer.Queued(probe.CancelAcquire, e)
	} else {
		e.OK = true
		e.Since = 0
		e.Depth = 1
		w.observer.Queued(probe.Unpark, e)
		w.observer.Queued(probe.TryAcquire|probe.Acquired, e)
	}
	*w = Wait{event: probe.Event{Scratch: e.Scratch}}
	idleWaits.Put(w)
}
