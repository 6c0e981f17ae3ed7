package page

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// The last minute is counted in slots, so it really covers 55 to 60 seconds.
const (
	slotLength = 5 * time.Second
	slots      = 12
)

var bounds = trace.Bounds()

// ranking adds up Totals by lock name.
type ranking map[string]*lockHistory

// lockHistory is the contention on all locks of one name.
type lockHistory struct {
	total  trace.Tally // since the start
	recent [slots]slot // a ring
}

// slot is the waits that ended in one slotLength.
type slot struct {
	number        int64 // of slots since the start
	waits         int64
	delay, wakeUp millis
}

// plus does not overflow.
func (m millis) plus(d time.Duration) millis {
	return m + min(millis(d), math.MaxInt64-m)
}

func (r ranking) add(locks []trace.Tally, uptime time.Duration) {
	for _, h := range r {
		h.total.Waiting = 0 // a name that is absent has no waiters
	}
	for i := range locks {
		t := &locks[i]
		h := r.named(t.Name)
		h.total.Add(t)
		h.total.Waiting += t.Waiting
		h.slotAt(uptime).add(t)
	}
}

func (r ranking) named(name string) *lockHistory {
	if r[name] == nil && len(r) >= maxNames {
		name = otherName
	}
	if r[name] == nil {
		r[name] = &lockHistory{total: trace.Tally{Name: name}}
	}
	return r[name]
}

// slotAt empties the slot if it is left from an earlier round.
func (h *lockHistory) slotAt(uptime time.Duration) *slot {
	number := int64(uptime / slotLength)
	s := &h.recent[number%slots]
	if s.number != number {
		*s = slot{number: number}
	}
	return s
}

func (s *slot) add(t *trace.Tally) {
	waits, delay := fields.Total(t.Waits)
	s.waits += waits
	s.delay = s.delay.plus(delay)
	s.wakeUp = s.wakeUp.plus(t.WakeUp)
}

// copy returns a row for each name, in no order.
func (r ranking) copy(uptime time.Duration) []rankedLock {
	out := make([]rankedLock, 0, len(r))
	for _, h := range r {
		l := rankedLockOf(&h.total)
		for _, s := range h.recent {
			if age := int64(uptime/slotLength) - s.number; age < slots {
				l.recentWaits += s.waits
				l.RecentDelay = l.RecentDelay.plus(time.Duration(s.delay))
				l.RecentWakeUp = l.RecentWakeUp.plus(time.Duration(s.wakeUp))
			}
		}
		out = append(out, l)
	}
	return out
}

func rankedLockOf(t *trace.Tally) rankedLock {
	waits, delay := fields.Total(t.Waits)
	l := rankedLock{
		Name:          t.Name,
		Delay:         millis(delay),
		WakeUp:        millis(t.WakeUp),
		Waits:         waits,
		Waiting:       t.Waiting,
		Cancellations: t.Cancellations,
		Histogram:     make([]int64, len(bounds)+1),
		HolderSites:   worstSites(t),
		Causes:        worstCauses(t),
	}
	for _, b := range t.Waits {
		l.Histogram[min(b.Index, len(bounds))] += b.Count
	}
	return l
}

func worstSites(t *trace.Tally) []holderSite {
	return each(fields.WorstSitesFirst(t), maxShownSites, func(s trace.SiteTally) holderSite {
		return holderSite{Site: frameOf(s.Site), Holds: s.Holds, Longest: millis(s.Longest), Delay: millis(s.DelayCaused)}
	})
}

// worstCauses has one row for each critical section, through however many holders its delay came.
func worstCauses(t *trace.Tally) []cause {
	type section struct{ function, lock string }
	index := make(map[section]int)
	rows := []cause{}
	for _, c := range t.Causes() {
		key := section{c.Site.Function, c.Lock}
		if _, known := index[key]; !known {
			index[key] = len(rows)
			rows = append(rows, cause{Site: frameOf(c.Site), Lock: c.Lock})
		}
		row := &rows[index[key]]
		row.Delay = row.Delay.plus(c.DelayCaused)
	}
	sort.SliceStable(rows, func(i, j int) bool { return rows[i].Delay > rows[j].Delay })
	return rows[:min(len(rows), maxShownSites)]
}

// rank adds the waits under way, without which a hung lock would come last, and puts the most delay first.
func rank(locks []rankedLock, now present) []rankedLock {
	waiting := make(map[string]int) // by the name of the row
	for _, c := range now.contended {
		i := rowFor(locks, c.Lock.Name)
		if i < 0 {
			i = len(locks)
			locks = append(locks, rankedLockOf(&trace.Tally{Name: c.Lock.Name}))
		}
		l := &locks[i]
		waiting[l.Name] += c.QueueLength
		for _, w := range c.Waiters {
			l.Delay = l.Delay.plus(w.Duration)
			l.RecentDelay = l.RecentDelay.plus(w.Duration)
		}
	}
	for i := range locks {
		l := &locks[i]
		if now.cutShort() {
			l.Waiting = max(l.Waiting, waiting[l.Name]) // the last Totals is older, but saw every lock
		} else {
			l.Waiting = waiting[l.Name]
		}
		l.Hint = cpuHint(l.WakeUp, l.Delay, l.Waits)
		l.RecentHint = cpuHint(l.RecentWakeUp, l.RecentDelay, l.recentWaits)
	}
	sort.SliceStable(locks, func(i, j int) bool {
		a, b := &locks[i], &locks[j]
		return cmp.Or(cmp.Compare(b.Delay, a.Delay), cmp.Compare(a.Name, b.Name)) < 0
	})
	return locks
}

// rowFor returns the index of a name's row, or else of the row for all other names, or else -1.
func rowFor(locks []rankedLock, name string) int {
	if i := slices.IndexFunc(locks, func(l rankedLock) bool { return l.Name == name }); i >= 0 {
		return i
	}
	return slices.IndexFunc(locks, func(l rankedLock) bool { return l.Name == otherName })
}

// cpuHint returns "" unless the process is short of CPU.
func cpuHint(wakeUp, delay millis, waits int64) string {
	if !fields.ShortOfCPU(time.Duration(wakeUp), time.Duration(delay), waits) {
		return ""
	}
	return prose.CPUShortage(prose.ShareOfDelay(float64(wakeUp), float64(delay))) + " " + prose.CPUAdvice
}
