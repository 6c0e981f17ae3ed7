package page

import "slices"

// alertLog keeps reports, oldest first. They never change here, so a snapshot can share everything beneath.
type alertLog struct {
	deadlocks []deadlock
	stalls    []stall
	orders    []order
}

// hang is a *trace.Deadlock or a *trace.Stall, which can tell whether it still lasts.
type hang interface{ InForce() bool }

// stateOf is unknown once the observer has stopped.
func (p *Page) stateOf(h hang, stopped bool) state {
	switch {
	case stopped:
		return unknown
	case p.inForce(h):
		return active
	}
	return ended
}

// addDeadlock makes room by dropping one that has ended. Failing that it spares
// the earliest half: a deadlock is reported once, and the first explains the rest.
func (a *alertLog) addDeadlock(d deadlock, inForce func(hang) bool) {
	if len(a.deadlocks) == maxDeadlocks {
		i := slices.IndexFunc(a.deadlocks, func(old deadlock) bool { return !inForce(old.hang) })
		if i < 0 {
			i = maxDeadlocks / 2
		}
		a.deadlocks = slices.Delete(a.deadlocks, i, i+1)
	}
	a.deadlocks = append(a.deadlocks, d)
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
