package trace

import (
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/suspicion"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

// This file decides when a cycle through a pool or gate is a deadlock, and when a permit has leaked.
// Either is said only if no other goroutine could have been handed the permit. Otherwise a stall
// says what is suspected.

func init() {
	suspicion.Of = func(contention any) []string { return contention.(*Contention).suspicions }
}

// census is the goroutines, and the waits just after they were counted.
type census struct {
	goroutines hang.Census // nil if they could not be
	waits      *fact.Survey
}

// others returns the goroutines that wait for none of the given locks, or nil if they are not known.
func (r *round) others(stuckAt func(*probe.Lock) bool) hang.Census {
	if r.census == nil {
		r.census = &census{goroutines: r.censuses.Take()}
		if r.census.goroutines != nil {
			r.census.waits = r.capture.Sleepers()
		}
	}
	if r.census.goroutines == nil {
		return nil
	}
	return r.census.goroutines.Without(r.census.waits, stuckAt)
}

// isSure reports whether a cycle is a deadlock, and otherwise notes it as suspected. Whoever might
// have had a permit may end without giving it back, so it asks again as the cycle's age doubles.
func (r *round) isSure(cycle hang.Ring) bool {
	gates := cycle.Gates()
	if len(gates) == 0 || r.allAsleep {
		return true
	}
	formed, doubted := cycle.Formed(), r.deadlocks.Doubted(cycle)
	if doubted == 0 || r.now.Sub(formed) >= 2*doubted.Sub(formed) {
		if r.nobodyCanBreak(cycle, gates) {
			return true
		}
		r.deadlocks.Doubt(cycle, r.now)
	}
	if doubted == 0 {
		r.stalls.Forget(gates[0].Lock)
	}
	r.suspected[gates[0]] = cycle
	return false
}

func (r *round) nobodyCanBreak(cycle hang.Ring, gates []*fact.Scene) bool {
	locks := make(map[*probe.Lock]bool)
	for _, e := range cycle {
		locks[e.Lock] = true
	}
	var takers []*fact.Holder
	for _, gate := range gates {
		for _, who := range gate.Holders {
			if r.survey.Blockers[who.Goroutine] != nil { // any other is one more goroutine at work
				takers = append(takers, who)
			}
		}
	}
	others := r.others(func(l *probe.Lock) bool { return locks[l] })
	if others == nil || others.HasChildOf(takers) || others.HasWorkerFor(takers) {
		return false
	}
	return cycle.StandsIn(r.census.waits) // or one gave back and ended just before the census
}

// addSighting says what a holder is doing now, or that it has moved on and left the lock.
func (r *round) addSighting(h *Holder, s *fact.Scene, who *fact.Holder, seen hang.Sighting) {
	if who.Handed {
		return
	}
	acquire := who.Frames()
	returned := seen.Exited || len(acquire) > 0 && seen.Left(acquire)
	leaked := returned && (!hang.MayBeHanded(s.Lock) || r.permitHasLeaked(s, who, seen))

	// It may have released before it left, so the lock is asked again.
	h.returned = returned && r.capture.StillHolds(s.Lock, who)
	h.Leaked = h.returned && leaked
	h.Exited = h.Leaked && seen.Exited
	if request := follow.Inherited(who.Goroutine, seen.Lineage); request.Inherited && !who.Request.Known() && !h.returned {
		h.Request, h.RequestName, h.Inherited = request.Span, clean(request.Name(), maxName), true
	}
	if mayStillUse := !h.Leaked && !hasFinished(who, seen); mayStillUse || !h.movedOn(who) {
		h.Status, h.Now = clean(seen.Status, maxName), sites(seen.Stack[:min(len(seen.Stack), maxShownFrames)])
	}
}

// permitHasLeaked is for one whose function has returned. That may have returned it too, or stored it.
func (r *round) permitHasLeaked(s *fact.Scene, who *fact.Holder, seen hang.Sighting) bool {
	own := r.survey.Blockers[who.Goroutine]
	waitsForItself := own != nil && own.Lock == s.Lock && s.HasOneHolder()
	if !hasFinished(who, seen) && !waitsForItself {
		return false
	}
	if r.allAsleep {
		return true
	}
	takers := []*fact.Holder{who}
	others := r.others(func(l *probe.Lock) bool { return l == s.Lock })
	if others.HasChildOf(takers) {
		return false
	}
	// Any use of a connection by another goroutine shows. One that has outlasted both its
	// request and a stall without that has not been sent to a worker.
	if s.Lock.Traits().HandoverShows && who.Request.Known() && !waitsForItself {
		return true
	}
	return others != nil && !others.HasWorkerFor(takers)
}

// hasFinished reports whether a goroutine is done with the work for which it acquired: it has
// exited, is in another request, or is in none of the program's code, as an idle server's is.
func hasFinished(who *fact.Holder, seen hang.Sighting) bool {
	if seen.Exited {
		return true
	}
	if now := follow.Running(who.Goroutine, seen.Lineage); who.Request.Known() && now.Known() {
		return !now.Same(who.Request)
	}
	return slices.ContainsFunc(who.Frames(), callsite.Frame.InMainModule) && seen.IsOutsideTheProgram()
}

// movedOn reports whether what a holder's goroutine does now may be some other work. A
// context may have named the request that leaked, which is over all the same.
func (h *Holder) movedOn(who *fact.Holder) bool {
	return h.returned && !who.Request.Same(follow.Holding(who.Goroutine, who.Acquired, clock.Now()))
}

// addSuspicions says what may be wrong with the lock of a stall, or with one in its chain.
func (r *round) addSuspicions(stall *Stall, s *fact.Scene, chain []*fact.Sleeper) {
	cycle := r.suspected[s]
	for i := 0; cycle == nil && i < len(chain); i++ {
		cycle = r.suspected[chain[i].Scene]
	}
	if cycle != nil {
		stall.suspicions = append(stall.suspicions, "A deadlock is suspected: "+describeCycle(cycle).String()+".")
	}
	for _, c := range append([]*Contention{&stall.Contention}, stall.Chain()...) {
		i := slices.IndexFunc(c.Holders, func(h Holder) bool { return h.returned && !h.Leaked })
		if i >= 0 && cycle == nil {
			stall.suspicions = append(stall.suspicions, fmt.Sprintf(
				"A leak is suspected: %s took from %q and has returned, though its caller or another goroutine may yet give that back.",
				c.Holders[i].Site(), c.Lock.Name))
		}
	}
}
