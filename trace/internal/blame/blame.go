// Package blame divides a wait among the holders that caused it, and follows their own waits.
//
// It runs on the collector, and is plain arithmetic on facts: it has no mutex, clock or lock.
//
// A wait comes with the hold segments that overlap it, and with the time for which the lock
// was held meanwhile. The rest of the wait is the time that waiters took to wake up. The held
// time is divided in three steps:
//
//  1. Each segment gets its share (share.go).
//  2. The shares of one holder are added up, and those of many holders in one function are
//     made a group (group.go).
//  3. The largest few are named, and what is left goes to "others".
package blame

import (
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// MaxNamed is how many culprits a wait names, besides a queued writer, and how many members a culprit does.
const MaxNamed = 4

// Culprit is one holder's part of a wait, or that of several in one function.
type Culprit struct {
	fact.Interval
	Who   *fact.Holder  // of a group, its largest member
	Own   fact.Interval // of Who's hold, whereas Interval spans all the holds
	Share time.Duration
	Holds int
	Depth int

	// BySite means that only Who's code is known. Its goroutine and request are not.
	BySite bool

	// Queued marks a writer that the waiter, a reader, found in the queue.
	Queued bool

	Members []*fact.Holder // of a group, the largest few

	function string
}

// Division divides a wait exactly.
type Division struct {
	Culprits       []Culprit // largest first
	Others, WakeUp time.Duration
}

// Divider divides waits. It keeps its working space from one to the next, since a long
// queue has many waits with the same hundred holds. The zero Divider is ready.
type Divider struct{ named, bySite []Culprit }

// Divide divides a wait, of which blocked was spent behind holders. function names
// the code of a holder, or returns "".
func (d *Divider) Divide(
	wait fact.Interval, blocked time.Duration, segments []fact.HoldSegment, function func(*fact.Holder) string,
) Division {
	blocked = min(blocked, wait.Duration())
	byPermits := len(segments) > 0 && segments[0].ByPermits

	d.named = slices.Grow(d.named, len(segments))
	d.bySite = slices.Grow(d.bySite, len(segments))
	defer clear(d.named[:len(segments)]) // or it would keep requests alive
	defer clear(d.bySite[:len(segments)])
	named, bySite := d.culpritsOf(wait, segments, function)

	if byPermits { // the gate has measured the shares
		scaleToFit(blocked, named, bySite)
	} else {
		shareEqually(named)
		scaleToFit(blocked-total(named), bySite)
	}

	culprits := group(named, bySite, wait, byPermits)
	// What is known only by its site is an estimate, and a small one is noise.
	culprits = slices.DeleteFunc(culprits, func(c Culprit) bool { return c.BySite && c.Share <= wait.Duration()/100 })
	sortByShare(culprits)
	culprits = slices.Clone(culprits[:min(len(culprits), MaxNamed)])
	culprits = markQueuedWriter(culprits, wait, segments)

	others := max(0, blocked-total(culprits))
	return Division{Culprits: culprits, Others: others, WakeUp: wait.Duration() - total(culprits) - others}
}

// culpritsOf makes one of each segment that has a part in the wait, and of which something is known.
func (d *Divider) culpritsOf(
	wait fact.Interval, segments []fact.HoldSegment, function func(*fact.Holder) string,
) (named, bySite []Culprit) {
	named, bySite = d.named, d.bySite
	for i := range segments {
		s := &segments[i]
		if s.Overlap(wait) == 0 || s.ByPermits && s.Held == 0 {
			continue
		}
		who := s.Who.Resolved()
		c := Culprit{
			Interval: s.Within(wait),
			Who:      who,
			Own:      s.Within(wait),
			Share:    s.ShareOf(wait),
			Holds:    1,
			Depth:    who.Depth,
			function: function(who),
		}
		switch {
		case s.Kind == fact.OneHold && who.Goroutine != 0:
			named = append(named, c)
		case s.Kind == fact.SiteHolds && c.function != "":
			part := float64(c.Duration()) / float64(s.Duration())
			c.Holds = max(1, int(part*float64(s.Holds)))
			c.BySite = true
			bySite = append(bySite, c)
		}
	}
	return named, bySite
}

func total(all []Culprit) (sum time.Duration) {
	for i := range all {
		sum += all[i].Share
	}
	return sum
}

func sortByShare(all []Culprit) {
	sort.SliceStable(all, func(i, j int) bool { return all[i].Share > all[j].Share })
}

// markQueuedWriter adds the writer that a reader found in the queue on arrival, if it did. The
// reader waited on its account until the writer was done, or for all of its wait if that is not known.
func markQueuedWriter(all []Culprit, wait fact.Interval, segments []fact.HoldSegment) []Culprit {
	queued := slices.IndexFunc(segments, func(s fact.HoldSegment) bool {
		return s.Kind == fact.QueuedWriter && s.Start <= wait.Start && wait.Start < s.End
	})
	if queued < 0 {
		return all
	}
	writer := segments[queued].Who
	held := slices.IndexFunc(all, func(c Culprit) bool {
		return !c.BySite && c.Who.Goroutine == writer.Goroutine && !c.Who.Shared
	})
	if held < 0 {
		return append(all, Culprit{Interval: wait, Who: writer, Own: wait, Depth: 1, Queued: true})
	}
	all[held].Start = wait.Start
	all[held].Own.Start = wait.Start
	all[held].Queued = true
	return all
}
