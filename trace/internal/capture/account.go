package capture

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// account has two running sums for one lock's queue, which only ever grow, like the reading
// of a meter. So a wait or hold of any length is settled in constant time: subtract the
// reading at its start from the one at its end.
//
//	who holds the lock   |-- first ---------|   |- second -|  |- the waiter ...
//	the wait                |---------------------------------|
//	blocked rises           [               ]   [          ]
//
// The rise of blocked during a wait is the part of it that holders caused. In the gaps the
// lock was free, and a waiter was waking up. The rise of waited during a hold is the delay
// that the hold caused to all waiters together.
type account struct {
	at       clock.Instant // the sums are up to date as of this
	waiting  int
	arrivals int64
	waited   time.Duration // time multiplied by waiters

	blocked   time.Duration // time for which the queue slept behind holders
	blockedTo clock.Instant // it counts up to here

	stamp   clock.Instant // the lock's latest: when a waiter last went to sleep behind new holders
	atStamp reading
}

// reading is the account at one moment.
type reading struct {
	at       clock.Instant
	waited   time.Duration
	departed int64 // waits that had ended
}

// advance brings the sums up to an event. stamp is 0 if nobody is asleep behind the holders.
// Events of different goroutines can come a little out of order.
func (a *account) advance(now, stamp clock.Instant) {
	if stamp > a.stamp && stamp < now {
		a.addWaited(stamp)
		a.stamp = stamp
		a.atStamp = a.read()
	}
	a.addWaited(now)

	from := max(stamp, a.blockedTo)
	if stamp != 0 && now > from {
		a.blocked += now.Sub(from)
		a.blockedTo = now
	}
}

func (a *account) addWaited(to clock.Instant) {
	if to > a.at {
		a.waited += to.Sub(a.at) * time.Duration(a.waiting)
		a.at = to
	}
}

func (a *account) read() reading {
	return reading{at: a.at, waited: a.waited, departed: a.arrivals - int64(a.waiting)}
}

// readAt returns the reading at a stamp. For any but the latest it supposes that
// the queue has not changed since.
func (a *account) readAt(stamp clock.Instant) reading {
	r := a.atStamp
	if stamp != a.stamp {
		r = a.read()
		r.waited -= a.at.Sub(stamp) * time.Duration(a.waiting)
	}
	r.at = stamp
	return r
}

// caused returns how many waits have overlapped a hold from r until end, and by how
// much in all.
func (a *account) caused(r reading, end clock.Instant) (waiters int, delay time.Duration) {
	waiters = int(a.arrivals - r.departed)
	mostPossible := end.Sub(r.at) * time.Duration(waiters)
	return waiters, max(0, min(a.waited-r.waited, mostPossible))
}
