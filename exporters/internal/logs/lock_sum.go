package logs

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// sum is one lock.contention line in the making: every wait for locks of one name that
// the observer has counted since that name's previous line.
type sum struct {
	tally  trace.Tally
	waits  int64         // the number in tally
	waited time.Duration // their total

	start, end time.Time
	dueSince   time.Time         // when it became worth a line
	slowest    []fields.SlowWait // longest first, and one for each trace
}

// How much a line lists.
const (
	sitesShown   = 4
	causesShown  = 4
	slowestShown = 3
)

var bounds = trace.Bounds()

// sumOf is for a tally that was made just now. It shares the tally's lists, so nothing may be added to it.
func sumOf(t *trace.Tally) *sum {
	now := time.Now()
	s := &sum{
		tally:   *t,
		start:   now.Add(-tallyCovers - t.Longest),
		end:     now,
		slowest: []fields.SlowWait{{Duration: t.Longest, Request: t.LongestRequest}},
	}
	s.waits, s.waited = fields.Total(t.Waits)
	return s
}

func (s *sum) lock() string { return s.tally.Name }

func (s *sum) add(more *sum) {
	if more.waits > 0 {
		if s.waits == 0 || more.start.Before(s.start) {
			s.start = more.start
		}
		if more.end.After(s.end) {
			s.end = more.end
		}
	}
	s.tally.Add(&more.tally)
	s.waits, s.waited = fields.Total(s.tally.Waits)
	for _, w := range more.slowest {
		s.addSlow(w)
	}
}

// addSlow may be given a wait twice: from a tally, and with more detail from its record.
func (s *sum) addSlow(w fields.SlowWait) {
	if !w.Request.HasTraceID() {
		return
	}
	i := slices.IndexFunc(s.slowest, func(other fields.SlowWait) bool { return isSameTrace(w, other) })
	hasDetail := w.RequestName != "" || w.Holder != "" || w.Cause != ""
	switch {
	case i < 0:
		s.slowest = append(s.slowest, w)
	case w.Duration > s.slowest[i].Duration, w.Duration == s.slowest[i].Duration && hasDetail:
		s.slowest[i] = w
	}
	sort.SliceStable(s.slowest, func(i, j int) bool { return s.slowest[i].Duration > s.slowest[j].Duration })
	s.slowest = s.slowest[:min(len(s.slowest), slowestShown)]
}

// dropSlow forgets the waits that an earlier line has listed. No two of one request agree to the nanosecond.
func (s *sum) dropSlow(listed []fields.SlowWait) {
	for _, old := range listed {
		s.slowest = slices.DeleteFunc(s.slowest, func(w fields.SlowWait) bool {
			return w.Duration == old.Duration && isSameTrace(w, old)
		})
	}
}

func isSameTrace(a, b fields.SlowWait) bool { return a.Request.TraceID() == b.Request.TraceID() }

func slowWaitOf(w *trace.Wait) fields.SlowWait {
	slow := fields.SlowWait{Duration: w.Duration, Request: w.Request, RequestName: w.RequestName}
	last, _ := w.Cause()
	switch {
	case last != nil:
		slow.Cause = last.By.Site().Function
	case len(w.Blame) > 0 && !fields.ShortOfCPU(w.WakeUp, w.Duration, 1):
		slow.Holder = w.Blame[0].Site().Function
	}
	return slow
}

// percentile finds the bucket exactly, and estimates within that.
func (s *sum) percentile(p float64) time.Duration {
	rank := int64(math.Ceil(p / 100 * float64(s.waits)))
	for _, b := range s.tally.Waits {
		if rank <= b.Count {
			return estimateInBucket(b, rank, s.tally.Longest)
		}
		rank -= b.Count
	}
	return s.tally.Longest
}

// estimateInBucket returns the wait with a rank, from 1 to the bucket's count. It supposes that the waits
// rise from the bucket's lower bound to its upper along the curve y = x^k. That has the mean 1/(k+1), from
// which k follows. Waits that are all as long as the longest thus come out as they are.
func estimateInBucket(b trace.Bucket, rank int64, longest time.Duration) time.Duration {
	var low time.Duration
	if b.Index > 0 {
		low = bounds[b.Index-1]
	}
	high := longest
	if b.Index < len(bounds) {
		high = min(high, bounds[b.Index])
	}
	mean := b.Sum / time.Duration(b.Count)
	if b.Count == 1 || mean <= low || mean >= high {
		return mean
	}
	x := float64(rank) / float64(b.Count)
	k := float64(high-mean) / float64(mean-low)
	return low + time.Duration(float64(high-low)*math.Pow(x, k))
}

// entry returns the line for s. totalWaits counts the waits of all sums so far, with this one.
func (s *sum) entry(level zerolog.Level, totalWaits int64) *entry {
	line := &fields.Sum{
		Tally:      s.tally,
		Interval:   s.end.Sub(s.start),
		Count:      s.waits,
		Waited:     s.waited,
		P50:        s.percentile(50),
		P90:        s.percentile(90),
		P99:        s.percentile(99),
		Slowest:    s.slowest,
		TotalWaits: totalWaits,
	}
	line.Sites, line.Others = mainSites(&s.tally)
	line.PassedOn = passedOnBy(line.Sites, s.tally.Causes())

	f, lists := fields.OfSum(line)
	f = f.Start(s.start)
	if fields.ShortOfCPU(line.WakeUp, line.Waited, line.Count) {
		f = f.Hint(cpuHint)
	}
	return &entry{
		level:   level,
		message: fields.Contention,
		fields:  f,
		lists:   lists,
		tell:    func(s *speech) { s.contention(line) },
	}
}

// mainSites returns the few known sites that caused most delay, and the delay from all the rest.
func mainSites(t *trace.Tally) (main []trace.SiteTally, others time.Duration) {
	others = t.Others
	for _, s := range fields.WorstSitesFirst(t) {
		if s.Site.Function != "" && len(main) < sitesShown {
			main = append(main, s)
		} else {
			others += s.DelayCaused
		}
	}
	return main, others
}

// passedOnBy returns the first few of causes whose delay one of the sites passed on.
func passedOnBy(sites []trace.SiteTally, causes []trace.CauseTally) (passed []trace.CauseTally) {
	for _, c := range causes {
		isVia := func(s trace.SiteTally) bool { return s.Site.Function == c.Via }
		if len(passed) < causesShown && slices.ContainsFunc(sites, isVia) {
			passed = append(passed, c)
		}
	}
	return passed
}
