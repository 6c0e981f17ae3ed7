package page

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// The last minute is counted in slots, so it really covers 55 to 60 seconds.
const (
	slotLength = 5 * time.Second
	slots      = 12
)

var bounds = trace.Bounds()

var buckets = len(bounds) + 1

// ranking adds up Totals by lock name.
type ranking map[string]*tally

type tally struct {
	rankedLock
	recent [slots]struct {
		number, waits int64
		delay, wakeUp millis
	}
}

func newRankedLock(name string) rankedLock {
	return rankedLock{Name: name, Histogram: make([]int64, buckets), HolderSites: []holderSite{}}
}

// plus saturates. A hundred thousand waiters fill a Duration in a day.
func (m millis) plus(d time.Duration) millis {
	return m + min(millis(d), math.MaxInt64-m)
}

func (r *ranking) add(locks []trace.Tally, uptime time.Duration) {
	for _, t := range *r {
		t.Waiting = 0
	}
	number := int64(uptime / slotLength)
	for _, l := range locks {
		t := r.named(l.Name)
		t.Waiting += l.Waiting
		t.Cancellations += l.Cancellations
		slot := &t.recent[number%slots]
		if slot.number != number {
			slot.number, slot.waits, slot.delay, slot.wakeUp = number, 0, 0, 0
		}
		t.WakeUp, slot.wakeUp = t.WakeUp.plus(l.WakeUp), slot.wakeUp.plus(l.WakeUp)
		for _, b := range l.Waits {
			t.Histogram[min(b.Index, buckets-1)] += b.Count
			t.Waits += b.Count
			slot.waits += b.Count
			t.Delay, slot.delay = t.Delay.plus(b.Sum), slot.delay.plus(b.Sum)
		}
		for _, s := range l.Sites {
			t.blame(s)
		}
	}
}

func (r *ranking) named(name string) *tally {
	if *r == nil {
		*r = make(ranking)
	}
	if (*r)[name] == nil && len(*r) >= maxNames {
		name = otherName
	}
	if (*r)[name] == nil {
		(*r)[name] = &tally{rankedLock: newRankedLock(name)}
	}
	return (*r)[name]
}

// blame lets a new site replace the least even if it is smaller so far, or a
// culprit that appears late could never add up.
func (t *tally) blame(s trace.SiteTally) {
	site := frameOf(s.Site)
	i := slices.IndexFunc(t.HolderSites, func(h holderSite) bool { return h.Site.Function == site.Function })
	if i < 0 {
		if len(t.HolderSites) == maxSites {
			slices.SortFunc(t.HolderSites, worstSiteFirst)
			t.HolderSites = t.HolderSites[:maxSites-1]
		}
		i, t.HolderSites = len(t.HolderSites), append(t.HolderSites, holderSite{Site: site})
	}
	h := &t.HolderSites[i]
	h.Holds += s.Holds
	h.Longest = max(h.Longest, millis(s.Longest))
	h.Delay = h.Delay.plus(s.DelayCaused)
}

func worstSiteFirst(a, b holderSite) int { return cmp.Compare(b.Delay, a.Delay) }

func (r *ranking) copy(uptime time.Duration) []rankedLock {
	out := make([]rankedLock, 0, len(*r))
	for _, t := range *r {
		l := t.rankedLock
		l.Histogram, l.HolderSites = slices.Clone(l.Histogram), slices.Clone(l.HolderSites)
		for _, slot := range t.recent {
			if int64(uptime/slotLength)-slot.number < slots {
				l.recentWaits += slot.waits
				l.RecentDelay, l.RecentWakeUp = l.RecentDelay.plus(time.Duration(slot.delay)), l.RecentWakeUp.plus(time.Duration(slot.wakeUp))
			}
		}
		out = append(out, l)
	}
	return out
}

// rank adds the waits under way, without which a hung lock would come last.
func rank(locks []rankedLock, now present) []rankedLock {
	index := make(map[string]int, len(locks))
	for i, l := range locks {
		index[l.Name] = i
	}
	waiting := make(map[int]int)
	for _, c := range now.contended {
		i, ok := index[c.Lock.Name]
		if !ok {
			i, ok = index[otherName]
		}
		if !ok {
			i, locks = len(locks), append(locks, newRankedLock(c.Lock.Name))
			index[c.Lock.Name] = i
		}
		l := &locks[i]
		waiting[i] += c.QueueLength
		for _, w := range c.Waiters {
			l.Delay, l.RecentDelay = l.Delay.plus(w.Duration), l.RecentDelay.plus(w.Duration)
		}
	}
	for i := range locks {
		l := &locks[i]
		if now.cutShort() {
			l.Waiting = max(l.Waiting, waiting[i]) // the last Totals is older, but saw every lock
		} else {
			l.Waiting = waiting[i]
		}
		l.Hint = cpuHint(l.WakeUp, l.Delay, l.Waits)
		l.RecentHint = cpuHint(l.RecentWakeUp, l.RecentDelay, l.recentWaits)
		slices.SortStableFunc(l.HolderSites, worstSiteFirst)
		l.HolderSites = l.HolderSites[:min(len(l.HolderSites), maxShownSites)]
	}
	slices.SortFunc(locks, func(a, b rankedLock) int {
		return cmp.Or(cmp.Compare(b.Delay, a.Delay), cmp.Compare(a.Name, b.Name))
	})
	return locks
}

// cpuHint returns "" unless the process is short of CPU.
func cpuHint(wakeUp, delay millis, waits int64) string {
	if !vocab.ShortOfCPU(time.Duration(wakeUp), time.Duration(delay), waits) {
		return ""
	}
	return prose.CPUShortage(prose.ShareOfDelay(float64(wakeUp), float64(delay))) + " " + prose.CPUAdvice
}
