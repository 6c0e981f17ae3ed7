package page

import (
	"cmp"
	"math"
	"sort"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

var bounds = trace.Bounds()

// plus does not overflow.
func (m millis) plus(d time.Duration) millis {
	return m + min(millis(d), math.MaxInt64-m)
}

// underWay is the waits for the locks of one name that have not ended. No tally has them yet, and
// without them a hung lock would come last.
type underWay struct {
	waiting int
	waited  millis
	causes  []trace.CauseTally // of the delay behind the present holders
}

func (u *underWay) add(c *trace.Contention) {
	u.waiting += c.QueueLength
	u.waited = u.waited.plus(c.Waited)

	// Earlier holders were charged for their part of these waits when they released.
	delay := min(c.Waited, c.Held*time.Duration(c.QueueLength))
	for i, h := range c.Holders {
		due := trace.CauseTally{Site: h.Site(), Lock: c.Lock.Name, DelayCaused: delay / time.Duration(len(c.Holders))}
		if last, _ := c.Cause(); i == 0 && last != nil && len(last.Holders) > 0 {
			due.Site = last.Holders[0].Site()
			due.Lock = last.Lock.Name
		}
		if due.Site.Function != "" && due.DelayCaused > 0 {
			u.causes = append(u.causes, due)
		}
	}
}

// rank returns a row for each name, the most delay first.
func rank(sinceStart, lastMinute named[trace.Tally], contended []trace.Contention) []rankedLock {
	var current named[underWay]
	for i := range contended {
		c := &contended[i]
		name := sinceStart.admit(c.Lock.Name)
		sinceStart.at(name)
		current.at(name).add(c)
	}
	locks := make([]rankedLock, 0, len(sinceStart))
	for name, sum := range sinceStart {
		u := current.at(name)
		l := rankedLock{
			Name:        name,
			lockFigures: figuresOf(sum, name, u),
			Waiting:     u.waiting,
			Recent:      figuresOf(lastMinute.at(name), name, u),
		}
		if isCutShort := len(contended) >= maxContended; isCutShort {
			l.Waiting = max(l.Waiting, sum.Waiting) // the last Totals is older, but saw every lock
		}
		l.RecentDelay = l.Recent.Delay
		l.RecentWakeUp = l.Recent.WakeUp
		l.RecentHint = l.Recent.Hint
		locks = append(locks, l)
	}
	sort.SliceStable(locks, func(i, j int) bool {
		a, b := &locks[i], &locks[j]
		return cmp.Or(cmp.Compare(b.Delay, a.Delay), cmp.Compare(a.Name, b.Name)) < 0
	})
	return locks
}

func figuresOf(t *trace.Tally, name string, current *underWay) lockFigures {
	t.Name = name // which its causes are given
	waits, ended := fields.Total(t.Waits)
	f := lockFigures{
		Delay:         current.waited.plus(ended),
		WakeUp:        millis(t.WakeUp),
		Waits:         waits,
		Cancellations: t.Cancellations,
		Histogram:     make([]int64, len(bounds)+1),
		HolderSites:   worstSites(t),
		Causes:        worstCauses(append(t.Causes(), current.causes...)),
	}
	for _, b := range t.Waits {
		f.Histogram[min(b.Index, len(bounds))] += b.Count
	}
	f.Hint = cpuHint(f.WakeUp, f.Delay, f.Waits)
	return f
}

func worstSites(t *trace.Tally) []holderSite {
	return each(fields.WorstSitesFirst(t), maxShownSites, func(s trace.SiteTally) holderSite {
		return holderSite{Site: frameOf(s.Site), Holds: s.Holds, Longest: millis(s.Longest), Delay: millis(s.DelayCaused)}
	})
}

// worstCauses has one row for each critical section, through however many holders its delay came.
func worstCauses(all []trace.CauseTally) []cause {
	type section struct{ function, lock string }
	index := make(map[section]int)
	rows := []cause{}
	for _, c := range all {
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

// cpuHint returns "" unless the process is short of CPU.
func cpuHint(wakeUp, delay millis, waits int64) string {
	if !fields.ShortOfCPU(time.Duration(wakeUp), time.Duration(delay), waits) {
		return ""
	}
	return prose.CPUShortage(prose.ShareOfDelay(float64(wakeUp), float64(delay))) + " " + prose.CPUAdvice
}
