package page

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// alertLog keeps reports, oldest first. Only a deadlock's State and a stall's
// lastGaveUp change here, so a snapshot can share everything beneath.
type alertLog struct {
	deadlocks []deadlock
	stalls    []stall
	orders    []order
}

// addDeadlock makes room by dropping one that has ended. Failing that it spares
// the earliest half: a deadlock is reported once, and the first explains the rest.
func (a *alertLog) addDeadlock(d deadlock) {
	if len(a.deadlocks) == maxDeadlocks {
		i := slices.IndexFunc(a.deadlocks, func(old deadlock) bool { return old.State == ended })
		if i < 0 {
			i = maxDeadlocks / 2
		}
		a.deadlocks = slices.Delete(a.deadlocks, i, i+1)
	}
	a.deadlocks = append(a.deadlocks, d)
}

// waitEnded notes what the end of a wait says about the alerts.
func (a *alertLog) waitEnded(w *trace.Wait) {
	for i := range a.stalls {
		a.stalls[i].waitEnded(w)
	}
	for i := range a.deadlocks {
		if d := &a.deadlocks[i]; d.includes(w) {
			d.State = ended
		}
	}
}

// waitEnded follows a stall whose waiters keep giving up, until one of them gets the lock.
func (s *stall) waitEnded(w *trace.Wait) {
	if s.Lock.ID != w.Lock.ID || s.lastGaveUp.IsZero() {
		return
	}
	end := endOf(w.Waiter)
	switch {
	case end.Before(s.lastGaveUp): // its record came late
	case w.Err != nil:
		s.lastGaveUp = end
	case w.Mode == aqs.Exclusive: // a reader may get in beside one that is stuck
		s.lastGaveUp = time.Time{}
	}
}

// includes reports whether w is one of the waits of the cycle.
func (d *deadlock) includes(w *trace.Wait) bool {
	for i := range d.Cycle {
		if l := &d.Cycle[i]; l.Wants.ID == w.Lock.ID && l.isSameWait(&w.Waiter) {
			return true
		}
	}
	return false
}

// addStall replaces the lock's last report, unless that is of the same stall and only it
// shows what the holder was doing. Not every report does, and that explains the most.
func (a *alertLog) addStall(s stall) {
	i := slices.IndexFunc(a.stalls, func(old stall) bool { return old.Lock.ID == s.Lock.ID })
	if i >= 0 {
		old := &a.stalls[i]
		if isSameStall := s.Began.Before(old.Time); isSameStall {
			if old.sawHolder() && !s.sawHolder() {
				return
			}
			s.Began = old.Began
		}
		a.stalls = slices.Delete(a.stalls, i, i+1)
	}
	a.stalls = appendNewest(a.stalls, s, maxStalls)
}

func (s *stall) sawHolder() bool {
	return slices.ContainsFunc(s.Holders, func(h stalledHolder) bool { return h.Status != "" || h.Exited || h.Leaked })
}

func (a *alertLog) addOrder(o order) { a.orders = appendNewest(a.orders, o, maxOrders) }
