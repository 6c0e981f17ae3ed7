package trace

import (
	"cmp"
	"slices"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
)

// ledger is a lock's recent history, kept once for all of its waiters.
//
// Time alternates between periods, in which the queue sleeps behind holders,
// and gaps, in which a woken waiter has yet to run:
//
//	holders   |-- Restock -------|   |- Audit -|  |- waiter ...
//	ledger       [ period        ]gap[ period  ]gap
//	a wait       |--------------------------------|
//
// aqs reports every release that ends a period, and no other. Running sums let
// a wait of any length be settled in constant time: it subtracts the reading
// at its arrival from the one at its end. Only holds that are long enough to
// matter are kept individually, as spells.
type ledger struct {
	at       clock.Instant // the sums are up to date as of this
	waiting  int
	arrivals int64
	blocked  time.Duration // time within periods
	waited   time.Duration // time multiplied by waiters

	period period
	spells []*spell

	// late is a period that was seen to have ended before its Released hook ran.
	// Its unreleased spell, if any, is already among the spells.
	late period

	// overtaken is a period that only an overtaker's release ended. The holders
	// that began it are still there, so the next period may continue it.
	overtaken period
}

// maxSpells bounds a lock's history. Beyond it the shortest spell is forgotten.
const maxSpells = 128

// mark is a reading of the ledger.
type mark struct {
	at       clock.Instant
	waited   time.Duration
	departed int64 // waits that had ended
}

type period struct {
	open        bool
	holder      int64 // 0 if the holders are shared
	sharedHolds int64 // when it opened
	since       mark

	// unreleased is the holder's spell, if a wait needed it before the release.
	unreleased *spell
}

// spell is the part of a hold that waiters may have waited for.
type spell struct {
	who        actor
	mode       aqs.Mode
	depth      int
	start, end clock.Instant
	identified bool // no release will add to it
}

func (l *ledger) advance(to clock.Instant) {
	if to <= l.at {
		return // events of different goroutines can arrive out of order
	}
	elapsed := to.Sub(l.at)
	l.at = to
	l.waited += elapsed * time.Duration(l.waiting)
	if l.period.open {
		l.blocked += elapsed
	}
}

func (l *ledger) mark() mark {
	return mark{at: l.at, waited: l.waited, departed: l.arrivals - int64(l.waiting)}
}

// caused returns how many waits have overlapped the time since m, and by how
// much in all.
func (l *ledger) caused(m mark) (waiters int, delay time.Duration) {
	return int(l.arrivals - m.departed), l.waited - m.waited
}

func (l *ledger) arrive() {
	l.waiting++
	l.arrivals++
}

func (l *ledger) depart(acquired bool) {
	if l.waiting--; l.waiting == 0 {
		l.spells, l.late = nil, period{}
	}
	if acquired || l.waiting == 0 {
		l.overtaken = period{}
	}
}

// periodOf returns the period that awaits a release by holder, or nil.
func (l *ledger) periodOf(holder int64) *period {
	for _, p := range [...]*period{&l.period, &l.late} {
		if p.open && p.holder == holder {
			return p
		}
	}
	return nil
}

// follow opens a period if state shows one that the ledger does not have. The
// state must have been read under the lock's mutex: then the holder's Released
// hook is sure to come later.
func (l *ledger) follow(state aqs.State, blameAfter time.Duration) {
	if !state.Blocking || l.period.open && l.period.holder == state.Holder {
		return
	}
	l.advance(clock.Now())
	if p := &l.period; p.open {
		if p.unreleased == nil && p.holder != 0 && l.at.Sub(p.since.at) >= blameAfter {
			p.unreleased = &spell{who: actor{goroutine: p.holder}, depth: 1, start: p.since.at}
		}
		if p.unreleased != nil {
			p.unreleased.end = l.at
			l.keep(p.unreleased)
		}
		l.late = *p
	} else if l.late.holder == state.Holder {
		l.late = period{} // the holder is back, so that hook is not coming
	}
	// More holds than before mean an overtaker that was not seen, whose release
	// could not be told from that of a holder who has been there all along.
	if l.overtaken.open && state.Holder == 0 && state.SharedHolds <= l.overtaken.sharedHolds {
		l.period = l.overtaken
	} else {
		l.period = period{open: true, holder: state.Holder, sharedHolds: state.SharedHolds, since: l.mark()}
	}
	l.overtaken = period{}
}

func (l *ledger) keep(s *spell) {
	if l.waiting == 0 {
		return
	}
	if len(l.spells) == maxSpells {
		shortest := slices.MinFunc(l.spells, func(a, b *spell) int { return cmp.Compare(a.end-a.start, b.end-b.start) })
		l.spells = slices.DeleteFunc(l.spells, func(s *spell) bool { return s == shortest })
	}
	l.spells = append(l.spells, s)
}

// forget drops the spells that ended by the time the oldest wait began.
func (l *ledger) forget(before clock.Instant) {
	if len(l.spells) > 0 && l.spells[0].end <= before {
		l.spells = slices.DeleteFunc(l.spells, func(s *spell) bool { return s.end <= before })
	}
}
