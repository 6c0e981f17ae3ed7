package report

import "github.com/lockspan/lockspan/internal/probe"

// Wait tells listeners of one queued wait. Its user fills in the Call.
type Wait struct {
	Call
	Audience Audience // fixed on arrival, so that those who saw AddWaiter see the end
}

// Begin chooses who will hear of the wait.
func (w *Wait) Begin(a Audience) {
	if !a.Listening() || probe.Shielded(w.Goroutine) {
		return
	}
	w.Audience, w.Verbose = a, a.Verbose
	w.PinIfVerbose()
	w.Lock.Naming.UsedAt(w.Site)
	if len(a.hooks) > 0 {
		w.Locals = new(Locals)
	}
}

// Tell is for the waiting goroutine.
func (w *Wait) Tell(points probe.Points) { w.TellOn(w.Goroutine, points) }

// TellOn is Tell on the goroutine running, which may be a Cond's signaller. It does
// so even from inside a hook, because the rest of the wait will be told.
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
