package trace

import (
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// This file decides when a cycle through a pool or gate is a deadlock, and when a hold has leaked.
// If its kind lets a permit be handed over, either is said only if no other goroutine could have
// been handed it. Otherwise a stall says what is suspected.

// dump is all goroutines, and the waits just after they were dumped.
type dump struct {
	goroutines graph.Goroutines // nil if no dump was allowed
	waits      *fact.Snapshot
}

// goroutinesNotAt returns those that wait for none of the given locks, or nil if they are not known.
func (k *check) goroutinesNotAt(stuckAt func(*probe.Lock) bool) graph.Goroutines {
	if k.dump == nil {
		k.dump = &dump{goroutines: k.dumper.Dump()}
		if k.dump.goroutines != nil {
			k.dump.waits = k.capture.AllWaits()
		}
	}
	if k.dump.goroutines == nil {
		return nil
	}
	return k.dump.goroutines.Without(k.dump.waits, stuckAt)
}

// isSure reports whether a cycle is a deadlock, and otherwise notes it as suspected. Whoever might
// have had a permit may end without giving it back, so it asks again as the cycle's age doubles.
func (k *check) isSure(cycle graph.Cycle) bool {
	gates := cycle.HandoverGates()
	if len(gates) == 0 || k.allAsleep {
		return true
	}
	formed := cycle.Formed()
	doubted := k.deadlocks.Doubted(cycle)
	isNew := doubted == 0
	if isNew || k.now.Sub(formed) >= 2*doubted.Sub(formed) {
		if k.nobodyCanBreak(cycle, gates) {
			return true
		}
		k.deadlocks.Doubt(cycle, k.now)
	}
	if isNew { // the suspicion is worth a report at once, though the gate may just have had one
		k.stalls.Forget(gates[0].Lock)
	}
	k.suspected[gates[0]] = cycle
	return false
}

// nobodyCanBreak reports whether no goroutine outside a cycle can have one of its gates' permits.
func (k *check) nobodyCanBreak(cycle graph.Cycle, gates []*fact.LockSnapshot) bool {
	onCycle := make(map[*probe.Lock]bool)
	for _, e := range cycle {
		onCycle[e.Lock] = true
	}
	var takers []*fact.Holder
	for _, gate := range gates {
		for _, who := range gate.Holders {
			if k.graph.Waits[who.Goroutine] != nil { // any other is one more goroutine at work
				takers = append(takers, who)
			}
		}
	}
	others := k.goroutinesNotAt(func(l *probe.Lock) bool { return onCycle[l] })
	if others == nil || others.HasChildOf(takers) || others.HasWorkerFor(takers) {
		return false
	}
	return cycle.StandsIn(k.dump.waits) // or one gave back and ended just before the dump
}

// addActivity says in h what a holder is doing now, or that it has returned without releasing.
//
//	its function    it is still at that work    what is shown
//	is running      -                           its stack, and what it waits for
//	has returned    yes                         the same
//	has returned    maybe                       its stack, unless the hold is sure to have leaked
//	has returned    no                          neither
func (k *check) addActivity(h *Holder, who *fact.Holder, lock *fact.LockSnapshot, sample graph.StackSample) {
	if who.Handed {
		return
	}
	sample.Request = follow.Running(who.Goroutine, sample.Inheritance)

	returned := sample.Exited || sample.HasLeft(who.Frames())
	working := who.StillWorking(sample.Activity)
	leaked := returned && (!lock.Lock.Traits().MayBeHandedOver() || k.permitHasLeaked(who, lock, working))

	// The hold may have ended just before the sample or the dump, so the lock is asked again after both.
	h.returned = returned && k.capture.StillHolds(lock.Lock, who)
	if h.returned {
		h.Leaked = leaked
		h.Exited = h.Leaked && sample.Exited
		h.mayHaveMovedOn = working != fact.Yes
		if working == fact.No || working == fact.Maybe && h.Leaked {
			return
		}
	} else if !who.Request.Known() {
		if request := follow.Inherited(who.Goroutine, sample.Inheritance); request.Inherited {
			h.Request = request.Span
			h.RequestName = clean(request.Name(), maxName)
			h.Inherited = true
		}
	}
	h.Status = clean(sample.Status, maxName)
	h.Now = sites(sample.Stack[:min(len(sample.Stack), maxShownFrames)])
}

// permitHasLeaked is for a permit whose acquiring function has returned. That function may
// well have passed the permit to its caller, or stored it.
func (k *check) permitHasLeaked(who *fact.Holder, gate *fact.LockSnapshot, working fact.Certainty) bool {
	if gate.Lock.Traits().EndsUnasked {
		return false
	}
	own := k.graph.Waits[who.Goroutine]
	waitsForItself := own != nil && own.Lock == gate.Lock && gate.HasOneHolder()
	if working != fact.No && !waitsForItself {
		return false
	}
	if k.allAsleep {
		return true
	}
	takers := []*fact.Holder{who}
	others := k.goroutinesNotAt(func(l *probe.Lock) bool { return l == gate.Lock })
	if others.HasChildOf(takers) {
		return false
	}
	// Any use of a connection by another goroutine shows. One that has outlasted both its
	// request and a stall without that has not been sent to a worker.
	if gate.Lock.Traits().HandoverShows && who.Request.Known() && !waitsForItself {
		return true
	}
	return others != nil && !others.HasWorkerFor(takers)
}

// addSuspicions says what may be wrong with the lock of a stall, or with one in its chain.
func (k *check) addSuspicions(stall *Stall, lock *fact.LockSnapshot, chain []*fact.BlockedWaiter) {
	cycle := k.suspected[lock]
	for _, w := range chain {
		if cycle == nil {
			cycle = k.suspected[w.At]
		}
	}
	if cycle != nil {
		stall.suspicions = append(stall.suspicions, "A deadlock is suspected: "+describeCycle(cycle).String()+".")
		return
	}
	for _, c := range append([]*Contention{&stall.Contention}, stall.Chain()...) {
		i := slices.IndexFunc(c.Holders, func(h Holder) bool { return h.returned && !h.Leaked })
		if i < 0 {
			continue
		}
		const leak = "A leak is suspected: %s took from %q and has returned, " +
			"though its caller or another goroutine may yet give that back."
		stall.suspicions = append(stall.suspicions, fmt.Sprintf(leak, c.Holders[i].Site(), c.Lock.Name))
	}
}
