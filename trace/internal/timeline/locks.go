package timeline

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file is where a chain passes through a lock, a pool or a gate.

// Locks is what the observer knows of waits for locks.
type Locks interface {
	// KeptWaits returns the long waits that a goroutine has ended lately.
	KeptWaits(goroutine int64) []fact.KeptWait

	// PresentWait returns the wait that it is in now, or nil.
	PresentWait(goroutine int64) *fact.KeptWait
}

func (r *Reader) keptWaits(goroutine int64) []*fact.KeptWait {
	waits, known := r.lockWaits[goroutine]
	if !known {
		kept := r.locks.KeptWaits(goroutine)
		for i := range kept {
			waits = append(waits, &kept[i])
		}
		r.lockWaits[goroutine] = waits
	}
	return waits
}

// lockWaitAt returns the wait for a lock that a goroutine was in at a moment, or nil.
func (r *Reader) lockWaitAt(goroutine int64, at clock.Instant) *fact.KeptWait {
	for _, w := range r.keptWaits(goroutine) {
		if w.Contains(at) {
			return w
		}
	}
	return nil
}

// lockWaitIn returns the wait for a lock that l's segment stands for, or nil. To the runtime, a wait for
// a pool is a select like any other.
//
// A segment begins a little early, and the wait itself may have been too brief or too long ago to be
// kept. So the nearest wait from the same line will do.
func (r *Reader) lockWaitIn(l *link) (nearest *fact.KeptWait) {
	goroutine := l.segment.lap.raw.Goroutine
	if w := r.lockWaitAt(goroutine, l.at); w != nil || l.State == probe.StateCond {
		return w
	}
	parkedAs := stateOfStatus(runtimelink.StatusOf(l.segment.lap.raw.Reason))
	if l.segment.lap.raw.How != runtimelink.Parked || parkedAs != probe.StateLock && !dependsOnAnother(parkedAs) {
		return nil
	}
	if l.segment.lap.open {
		r.addPresentWait(goroutine)
	}
	for _, w := range r.keptWaits(goroutine) {
		frames := w.Frames()
		overlaps := w.Overlap(l.segment.Interval) > l.segment.Duration()/2
		sameLine := l.calls.waitsFor != probe.StateNetwork && len(frames) > 0 && slices.Contains(l.calls.Stack, frames[0])
		if (overlaps || sameLine) && (nearest == nil || distance(w, l.at) < distance(nearest, l.at)) {
			nearest = w
		}
	}
	return nearest
}

func distance(w *fact.KeptWait, at clock.Instant) time.Duration {
	return max(w.Start.Sub(at), at.Sub(w.End))
}

// addPresentWait adds to a goroutine's waits the one that it is in now.
func (r *Reader) addPresentWait(goroutine int64) {
	if r.others.isFirstLookAtLocks(goroutine) {
		if w := r.locks.PresentWait(goroutine); w != nil {
			r.lockWaits[goroutine] = append(r.keptWaits(goroutine), w)
		}
	}
}

// holderFor draws one of those whom l waited for at a lock.
func (r *Reader) holderFor(l *link, d *draw) *link {
	unknown := &link{Step: Step{Role: Holder, Holds: l.Lock}}
	w := l.segment.wait
	if w == nil {
		return r.orShortOfCPU(unknown, l)
	}
	parts, wakeUp, left := chancesAt(w, l.at)
	if d.falls(wakeUp / left) {
		unknown.State = probe.StateProcessor
		return unknown
	}
	left -= wakeUp
	for i := range w.Shares {
		share := &w.Shares[i]
		if share.Who != nil && d.falls(parts[i]/left) {
			holder := r.holderAt(w, share, l.at, *d)
			if holder.State == probe.StateDatabase {
				r.findSuspect(holder, w)
			}
			return holder
		}
		left -= parts[i]
	}
	unknown.Request = w.Unnamed
	return unknown
}

// chancesAt says how likely each share of w, and its waking up, is to explain a moment, out of a total. A
// hold that excluded all others explains its own moments, and no others.
func chancesAt(w *fact.KeptWait, at clock.Instant) (parts [fact.MaxShares]float64, wakeUp, total float64) {
	total = 1
	for i, share := range w.Shares {
		parts[i] = share.Part
		if !share.Sole || !w.Contains(at) {
			continue
		}
		if share.Contains(at) {
			clear(parts[:])
			parts[i] = 1
			return parts, 0, 1
		}
		placed := min(share.Part, float64(share.Overlap(w.Interval))/float64(w.Duration()))
		parts[i] -= placed
		total -= placed
	}
	return parts, w.WakeUp, total
}

// orShortOfCPU is for a lock that is not observed, such as one in package sync itself. Whoever woke a waiter
// there need not have held it for long, and is not blamed. But if that one, or the one that it was
// queued behind, had no processor, then that is why the queue did not move.
func (r *Reader) orShortOfCPU(unknown, l *link) *link {
	s := l.segment
	for range fact.MaxChain {
		s = r.segmentAt(r.read(s.lap.raw.Waker), l.at)
		if !s.hasLap() {
			break
		}
		state := stateOf(&s, r.stackOf(&s))
		if probe.IsShortOfCPU(state) {
			unknown.State = state
		}
		if state != probe.StateLock {
			break
		}
	}
	return unknown
}

// holderAt returns the link for the hold that stands for a share at a moment. One hold that lacked a
// processor is no sign that all did, so it takes both of the share's to say so.
func (r *Reader) holderAt(w *fact.KeptWait, share *fact.SiteShare, at clock.Instant, d draw) *link {
	if share.OtherWho != nil && w.Contains(at) && !share.Contains(at) {
		if other := r.holdAt(w, share.OtherWho, share.Other, at, d); !probe.IsShortOfCPU(other.State) {
			return other
		}
	}
	return r.holdAt(w, share.Who, share.Interval, at, d)
}

// holdAt returns the link for one hold. If that did not last through the given moment, a moment of its own is drawn.
func (r *Reader) holdAt(w *fact.KeptWait, who *fact.Holder, held fact.Interval, at clock.Instant, d draw) *link {
	who = who.Resolved()
	l := &link{Step: Step{Role: Holder, Holds: w.Lock, Depth: who.Depth, Request: who.Request.Timed}}
	l.goroutine = who.Goroutine
	if w.Lock.Traits().SharesWork {
		l.Role = Leader
	}
	if frames := who.Frames(); len(frames) > 0 {
		l.Site = frames[0]
	}
	if held.Overlap(w.Interval) > 0 {
		held = held.Within(w.Interval)
	}
	l.at = at
	if !held.Contains(at) {
		l.at = held.Start.Add(time.Duration(float64(d) * float64(held.Duration())))
	}
	l.segment = r.segmentOfHolder(who, l.at, held)
	r.describe(l)
	return l
}

// segmentOfHolder returns what a holder was doing at a moment, if that was part of the work for which it held.
func (r *Reader) segmentOfHolder(who *fact.Holder, at clock.Instant, held fact.Interval) segment {
	if who.Goroutine == 0 || who.Handed {
		return segment{}
	}
	if w := r.waitOfHolder(who, at); w != nil && who.StillWorking(w.Activity()) == fact.Yes {
		return segment{Interval: w.Interval, phase: waiting, wait: w}
	}
	s := r.segmentAt(r.latestOfHolder(who, at), at)
	if !s.isPartOf(held) || who.StillWorking(r.activityIn(&s)) != fact.Yes {
		return segment{}
	}
	return s
}

func (r *Reader) latestOfHolder(who *fact.Holder, since clock.Instant) *lap {
	if who.Unreleased {
		return r.latestOf(who.Goroutine, since)
	}
	return r.read(who.Timeline)
}

func (r *Reader) activityIn(s *segment) fact.Activity {
	activity := r.stackOf(s).Activity
	activity.Request = s.lap.passedOn.Request()
	return activity
}

// waitOfHolder is lockWaitAt, but also knows the waits that the holder's release has brought along.
func (r *Reader) waitOfHolder(who *fact.Holder, at clock.Instant) *fact.KeptWait {
	if w := r.lockWaitAt(who.Goroutine, at); w != nil {
		return w
	}
	for _, w := range who.Waits {
		if w.Contains(at) && w.By.Who != nil {
			part := float64(w.By.Overlap(w.Interval)) / float64(w.Duration())
			kept := &fact.KeptWait{HolderWait: *w}
			kept.Shares[0] = fact.SiteShare{Interval: w.By.Interval, Who: w.By.Who, Part: part}
			return kept
		}
	}
	return nil
}

// findSuspect looks among a pool's other holders for one that was long at something else than the database.
func (r *Reader) findSuspect(victim *link, w *fact.KeptWait) {
	const long = 50 * time.Millisecond
	for i := range w.Shares {
		if w.Shares[i].Who == nil {
			return
		}
		other := r.holderAt(w, &w.Shares[i], victim.at, 0.5)
		elsewhere := other.calls != nil && !other.calls.database && other.State != probe.StateProcessor
		if elsewhere && other.segment.Duration() >= long {
			victim.Suspect = other.Site
			victim.SuspectIn = other.In
			return
		}
	}
}
