package logs

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/trace"
)

// sum is one lock.contention line in the making: every wait for locks of one name that
// the observer has counted since that name's previous line.
type sum struct {
	lock       string
	start, end time.Time
	dueSince   time.Time // when it became worth a line

	waits, gaveUp           int64
	waited, wakeUp, longest time.Duration
	buckets                 []bucket // as trace.Bounds divides them

	sites      []trace.SiteTally
	otherSites time.Duration
	causes     causes
	slowest    []slowWait // longest first, and one for each trace
}

type bucket struct {
	count int64
	sum   time.Duration
}

type slowWait struct {
	duration    time.Duration
	request     oteltrace.SpanContext
	requestName string
	culprit     string // a function
	isCause     bool   // it is behind the holder
}

const (
	maxSites     = 64
	sitesShown   = 4
	slowestShown = 3
)

var bounds = trace.Bounds()

// sumOf is for a tally that was made just now.
func sumOf(t *trace.Tally) *sum {
	const tallyCovers = 125 * time.Millisecond
	now := time.Now()
	s := &sum{
		lock: t.Name, start: now.Add(-tallyCovers - t.Longest), end: now, gaveUp: t.Cancellations, wakeUp: t.WakeUp, longest: t.Longest,
		buckets: make([]bucket, len(bounds)+1), sites: t.Sites, slowest: []slowWait{{duration: t.Longest, request: t.LongestRequest}},
	}
	for _, b := range t.Waits {
		s.waits, s.waited, s.buckets[b.Index] = s.waits+b.Count, s.waited+b.Sum, bucket{b.Count, b.Sum}
	}
	return s
}

func (s *sum) add(more *sum) {
	if more.waits > 0 {
		if s.waits == 0 || more.start.Before(s.start) {
			s.start = more.start
		}
		if more.end.After(s.end) {
			s.end = more.end
		}
	}
	s.waits, s.gaveUp, s.longest = s.waits+more.waits, s.gaveUp+more.gaveUp, max(s.longest, more.longest)
	s.waited, s.wakeUp, s.otherSites = s.waited+more.waited, s.wakeUp+more.wakeUp, s.otherSites+more.otherSites
	if s.buckets == nil {
		s.buckets = make([]bucket, len(bounds)+1)
	}
	for i, b := range more.buckets {
		s.buckets[i] = bucket{s.buckets[i].count + b.count, s.buckets[i].sum + b.sum}
	}
	for _, site := range more.sites {
		s.addSite(site)
	}
	s.causes.add(&more.causes)
	for _, w := range more.slowest {
		s.addSlow(w)
	}
}

func mostDelayFirst(a, b trace.SiteTally) int { return cmp.Compare(b.DelayCaused, a.DelayCaused) }

func (s *sum) addSite(more trace.SiteTally) {
	if i := slices.IndexFunc(s.sites, func(t trace.SiteTally) bool { return t.Site.Function == more.Site.Function }); i >= 0 {
		s.sites[i].Holds += more.Holds
		s.sites[i].DelayCaused += more.DelayCaused
	} else if more.Site.Function == "" {
		s.otherSites += more.DelayCaused
	} else if s.sites = append(s.sites, more); len(s.sites) > maxSites {
		s.keepSites(maxSites / 2)
	}
}

func (s *sum) keepSites(n int) {
	slices.SortStableFunc(s.sites, mostDelayFirst)
	for len(s.sites) > n {
		s.otherSites += s.sites[len(s.sites)-1].DelayCaused
		s.sites = s.sites[:len(s.sites)-1]
	}
}

// addSlow may be given a wait twice: from a tally, and with more detail from its record.
func (s *sum) addSlow(w slowWait) {
	if !w.request.IsValid() {
		return
	}
	i := slices.IndexFunc(s.slowest, func(other slowWait) bool { return other.request.TraceID() == w.request.TraceID() })
	if i < 0 {
		s.slowest = append(s.slowest, w)
	} else if d := s.slowest[i].duration; w.duration > d || w.duration == d && w.requestName+w.culprit != "" {
		s.slowest[i] = w
	}
	slices.SortStableFunc(s.slowest, func(a, b slowWait) int { return cmp.Compare(b.duration, a.duration) })
	s.slowest = s.slowest[:min(len(s.slowest), slowestShown)]
}

// is reports whether other is the same wait. No two of one request agree to the nanosecond.
func (w slowWait) is(other slowWait) bool {
	return w.duration == other.duration && w.request.TraceID() == other.request.TraceID()
}

func slowWaitOf(w *trace.Wait) slowWait {
	slow := slowWait{duration: w.Duration, request: w.Request, requestName: w.RequestName}
	if chain := w.Chain(); vocab.ChainOfWait(w).HasCause() {
		slow.culprit, slow.isCause = chain[len(chain)-1].By.Site().Function, true
	} else if len(w.Blame) > 0 && !vocab.ShortOfCPU(w.WakeUp, w.Duration, 1) {
		slow.culprit = w.Blame[0].Site().Function
	}
	return slow
}

// percentile finds the bucket exactly. Within that it supposes a power curve that has
// the bucket's mean, so waits that are all alike come out as they are.
func (s *sum) percentile(p float64) time.Duration {
	rank := math.Ceil(p / 100 * float64(s.waits))
	for i, b := range s.buckets {
		if rank > float64(b.count) {
			rank -= float64(b.count)
			continue
		}
		low, high, mean := time.Duration(0), s.longest, b.sum/time.Duration(b.count)
		if i > 0 {
			low = bounds[i-1]
		}
		if i < len(bounds) {
			high = min(high, bounds[i])
		}
		if b.count == 1 || mean <= low || mean >= high {
			return mean
		}
		return low + time.Duration(float64(high-low)*math.Pow(rank/float64(b.count), float64(high-mean)/float64(mean-low)))
	}
	return s.longest
}

// shareFrom returns the part of the waiting that was in buckets which reach beyond least.
func (s *sum) shareFrom(least time.Duration) float64 {
	var long time.Duration
	for i, b := range s.buckets {
		if i == len(bounds) || bounds[i] > least {
			long += b.sum
		}
	}
	return float64(long) / float64(max(s.waited, 1))
}

func (s *sum) shortOfCPU() bool { return vocab.ShortOfCPU(s.wakeUp, s.waited, s.waits) }

// entry leaves s with only the sites that the line shows. Waits from minWait have had a
// record, and totalWaits counts those of all sums so far, with this one.
func (s *sum) entry(level zerolog.Level, minWait time.Duration, totalWaits int64) *entry {
	s.keepSites(sitesShown)
	passed := s.causes.estimate(s.sites, s.shareFrom(minWait))
	line := &vocab.Sum{
		Lock: s.lock, Interval: s.end.Sub(s.start), Waits: s.waits, GaveUp: s.gaveUp, Waited: s.waited, WakeUp: s.wakeUp,
		P50: s.percentile(50), P90: s.percentile(90), P99: s.percentile(99), Longest: s.longest,
		Sites: s.sites, Others: s.otherSites, TotalWaits: totalWaits,
	}
	for _, p := range passed {
		line.PassedOn = append(line.PassedOn, vocab.PassedDelay{Via: p.holder, Site: p.cause, Lock: p.lock, DelayCaused: p.delay})
	}
	for _, w := range s.slowest {
		slow := vocab.SlowWait{Duration: w.duration, Request: w.request, RequestName: w.requestName, Holder: w.culprit}
		if w.isCause {
			slow.Holder, slow.Cause = "", w.culprit
		}
		line.Slowest = append(line.Slowest, slow)
	}
	f, lists := vocab.OfSum(line)
	f = f.Start(s.start)
	if s.shortOfCPU() {
		f = f.Hint(cpuHint)
	}
	tell := func(sp *speech) { sp.contention(s, passed) }
	return &entry{level: level, message: vocab.Contention, fields: f, lists: lists, tell: tell}
}
