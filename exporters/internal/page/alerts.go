package page

import (
	"slices"

	"github.com/lockspan/lockspan/trace"
)

// alertLog keeps reports, oldest first. Only a deadlock's State changes once it
// is here, so a snapshot can share everything beneath.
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

// waitEnded ends the deadlocks that w was a link of.
func (a *alertLog) waitEnded(w *trace.Wait) {
	for i := range a.deadlocks {
		d := &a.deadlocks[i]
		for j := 0; j < len(d.Cycle) && d.State != ended; j++ {
			if l := &d.Cycle[j]; l.Wants.ID == w.Lock.ID && l.is(&w.Waiter) {
				d.State = ended
			}
		}
	}
}

func (a *alertLog) addStall(s stall) {
	a.stalls = slices.DeleteFunc(a.stalls, func(old stall) bool { return old.Lock.ID == s.Lock.ID })
	a.stalls = appendNewest(a.stalls, s, maxStalls)
}

func (a *alertLog) addOrder(o order) { a.orders = appendNewest(a.orders, o, maxOrders) }
