package capture

import (
	"time"

	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Every long wait is divided among the sites of its holders, whether or not it gets a record, since
// a slow request may be behind it. That is done under the ledger's mutex, so it is coarser than
// package blame's division, and allocates nothing.

// siteSums adds up the holds that a wait has met by their stacks. The zero value is empty.
type siteSums struct {
	sites [4 * fact.MaxShares]siteSum
	n     int
	total time.Duration // including the sites that found no room
}

type siteSum struct {
	share        time.Duration
	largest      fact.HoldSegment // of those of which most is known
	largestShare time.Duration
	other        fact.HoldSegment // the latest of the others of which all is known
}

func (all *siteSums) add(s *fact.HoldSegment, share time.Duration) {
	if share <= 0 {
		return
	}
	all.total += share
	site := all.placeFor(s, share)
	if site == nil {
		return
	}
	site.share += share
	if site.largest.Who != nil && !site.isBetter(s, share) {
		site.offerOther(s)
		return
	}
	site.offerOther(&site.largest)
	site.largest = *s
	site.largestShare = share
}

// offerOther is for a hold that is not the largest, or no longer.
func (site *siteSum) offerOther(s *fact.HoldSegment) {
	if s.Who != nil && knownOf(s) == allKnown {
		site.other = *s
	}
}

// isBetter reports whether s would stand better for its site. What counts first is how much is known of it.
func (site *siteSum) isBetter(s *fact.HoldSegment, share time.Duration) bool {
	if known, before := knownOf(s), knownOf(&site.largest); known != before {
		return known > before
	}
	return share > site.largestShare
}

// knownOf counts what there is to know: a hold's goroutine, and then what that was doing.
func knownOf(s *fact.HoldSegment) int {
	switch {
	case s.Kind != fact.OneHold:
		return 0
	case s.Who.Timeline == 0 && !s.Who.Unreleased && runtimelink.Patched:
		return 1
	}
	return allKnown
}

const allKnown = 2

// addAtLock is add for a segment that is not a gate's.
func (all *siteSums) addAtLock(s *fact.HoldSegment, wait fact.Interval) {
	switch s.Kind {
	case fact.OneHold:
		all.add(s, s.Overlap(wait))
	case fact.SiteHolds:
		all.add(s, s.ShareOf(wait))
	case fact.QueuedWriter:
	}
}

// placeFor returns the sum for the stack of s. If all are taken, the least makes room for a greater share.
func (all *siteSums) placeFor(s *fact.HoldSegment, share time.Duration) *siteSum {
	least := &all.sites[0]
	for i := range all.n {
		site := &all.sites[i]
		if sameSite(site.largest.Who, s.Who) {
			return site
		}
		if site.share < least.share {
			least = site
		}
	}
	if all.n < len(all.sites) {
		all.n++
		return &all.sites[all.n-1]
	}
	if share <= least.share {
		return nil
	}
	*least = siteSum{}
	return least
}

func sameSite(a, b *fact.Holder) bool {
	return a.Stack == b.Stack && (a.Stack[0] != 0 || a.Acquired == b.Acquired)
}

// takeLargest removes the site with the largest share, and returns it. With none left it has no share.
func (all *siteSums) takeLargest() (largest siteSum) {
	at := -1
	for i := range all.n {
		if all.sites[i].share > largest.share {
			largest = all.sites[i]
			at = i
		}
	}
	if at >= 0 {
		all.sites[at].share = 0
	}
	return largest
}

// division is the largest sites of a wait, as parts of the time for which it was blocked.
type division struct {
	shares [fact.MaxShares]fact.SiteShare

	// main is the largest hold of the largest site. It has no Who if more is due to holders that are not known.
	main fact.HoldSegment

	unnamed *follow.Timed // as in fact.KeptWait
}

// divide empties all. Holds that overlap, as readers' do, can add up to more than blocked.
func (all *siteSums) divide(blocked time.Duration) (d division) {
	whole := max(blocked, all.total)
	for i := range d.shares {
		site := all.takeLargest()
		if site.share == 0 {
			break
		}
		if i == 0 && site.share > whole-all.total {
			d.main = site.largest
		}
		share := &d.shares[i]
		*share = fact.SiteShare{
			Interval: site.largest.Interval,
			Who:      site.largest.Who,
			Part:     float64(site.share) / float64(whole),
			Sole:     site.largest.Kind == fact.OneHold && !site.largest.Who.Shared,
		}
		if share.Sole {
			share.Other = site.other.Interval
			share.OtherWho = site.other.Who
		}
	}
	return d
}

// divisionOf divides w, which ends now.
func (l *ledger) divisionOf(w *wait, wait fact.Interval) division {
	if l.isGate() {
		return l.divisionAtGate(w, wait)
	}
	var sums siteSums
	add := func(s *fact.HoldSegment) {
		if w.wasDelayedBy(s) {
			sums.addAtLock(s, wait)
		}
	}
	met := l.history.endedAfter(wait.Start)
	for i := range met {
		add(&met[i].HoldSegment)
	}
	for i := range l.overdue.segments {
		add(&l.overdue.segments[i])
	}
	d := sums.divide(l.blocked - w.blocked)
	for i := range met {
		met[i].inFact = met[i].inFact || d.names(met[i].Who)
	}
	return d
}

func (d *division) names(who *fact.Holder) bool {
	for i := range d.shares {
		if d.shares[i].Who == who || d.shares[i].OtherWho == who {
			return true
		}
	}
	return false
}

func (d *division) namesSiteOf(who *fact.Holder) bool {
	for i := range d.shares {
		if named := d.shares[i].Who; named != nil && sameSite(named, who) {
			return true
		}
	}
	return false
}

// drawUnnamed chooses one of the segments whose sites d does not name, with a chance in proportion to its share.
func (d *division) drawUnnamed(segments []fact.HoldSegment, wait fact.Interval) {
	if hasRoom := d.shares[fact.MaxShares-1].Who == nil; hasRoom {
		return
	}
	var total uint64
	for i := range segments {
		s := &segments[i]
		if d.namesSiteOf(s.Who) {
			continue
		}
		share := uint64(s.ShareOf(wait))
		total += share
		if share > 0 && mix(uint64(wait.End), total)%total < share {
			d.unnamed = s.Who.Request.Timed
		}
	}
}

// DividePresent divides a wait that is under way. At a gate the present holders stand for all that it has met.
func (c *Capture) DividePresent(w *fact.BlockedWaiter) *fact.KeptWait {
	var sums siteSums
	lock := w.At
	byPermits := w.Lock.Traits().Permits
	held := fact.Interval{Start: max(lock.Since, w.Start), End: w.End}
	if !byPermits {
		c.whileWaitedFor(w.Lock, func(l *ledger) {
			for _, s := range l.history.since(w.Start) {
				sums.addAtLock(&s, w.Interval)
			}
		})
	}
	for _, who := range lock.Holders {
		share := held.Duration()
		if byPermits {
			share = w.Duration() / time.Duration(max(1, lock.SharedHolds)) * time.Duration(max(1, who.Count))
		}
		sums.add(&fact.HoldSegment{Interval: held, Who: who}, share)
	}
	return &fact.KeptWait{HolderWait: fact.HolderWait{Waiter: w.Waiter}, Shares: sums.divide(w.Duration()).shares}
}
