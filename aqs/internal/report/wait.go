package report

import "github.com/lockspan/lockspan/internal/probe"

// Wait tells listeners of one queued wait. Its user fills in the Call.
type Wait struct {
	Call
	Audience Audience // fixed on arrival, so that those who saw AddWaiter see the end
}

// Begin chooses who will hear of the wait.
func (w *Wait) Begin(a Audience) {
	if !a.Listening() || probe.Guarded(w.Goroutine) {
		return
	}
	w.Audience = a
	w.Verbose = a.Verbose
	w.KeepHandleIfVerbose()
	w.Lock.Naming.UsedAt(w.Site)
	if len(a.hooks) > 0 {
		w.Locals = new(Locals)
	}
}

// Tell reports points of the wait, on the waiting goroutine.
func (w *Wait) Tell(points probe.Points) { w.TellOn(w.Goroutine, points) }

// TellOn is Tell for any caller, such as a Cond's signaller, whose id is running. It reports even if
// that is inside a hook, because the rest of the wait will be reported.
func (w *Wait) TellOn(running int64, points probe.Points) {
	if !w.Audience.Listening() {
		return
	}
	if observer := w.Audience.observer; observer != nil {
		observer.Queued(points, &w.Event)
	}
	w.Audience.Fire(running, points, &w.Call)
}

// Reset readies w for another wait.
func (w *Wait) Reset() {
	scratch := w.Scratch
	*w = Wait{}
	w.Scratch = scratch
}
