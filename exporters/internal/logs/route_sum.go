package logs

import (
	"cmp"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// routeSum is one lock.requests line in the making: every request of one name that the observer
// has counted since that name's previous line.
type routeSum struct {
	tally trace.RouteTally

	start, end time.Time
	opened     time.Time // when its first request was counted
	slowSince  time.Time // likewise for the first slow one

	// The interval is also divided in periods, by whose differences a reader can tell a change from noise.
	// Single requests cannot show that, since those of one convoy are slow together.
	periods      []period
	periodLength time.Duration
}

// period is the requests that were counted in one part of a sum's interval.
type period struct {
	number   int64 // of period lengths since the sum was opened
	count    int64
	time     time.Duration
	culprits map[routes.Key]time.Duration
}

const (
	maxPeriods = 6

	// maxPeriodCulprits bounds a period's memory. No line lists so many.
	maxPeriodCulprits = 64
)

func newRouteSum(route string) *routeSum {
	now := time.Now()
	return &routeSum{tally: trace.RouteTally{Name: route}, start: now, opened: now, periodLength: time.Second}
}

func (s *routeSum) hasSlow() bool { return s.tally.SlowTime > 0 }

func (s *routeSum) level() zerolog.Level {
	if s.hasSlow() {
		return zerolog.WarnLevel
	}
	return zerolog.InfoLevel
}

// add takes a tally that was made just now.
func (s *routeSum) add(t *trace.RouteTally) {
	s.end = time.Now()
	if start := s.end.Add(-tallyCovers - t.Longest); start.Before(s.start) {
		s.start = start
	}
	if t.SlowTime > 0 {
		s.slowSince = cmp.Or(s.slowSince, s.end)
	}
	s.tally.Add(t)

	p := period{number: int64(s.end.Sub(s.opened) / s.periodLength), count: t.Count, time: t.Time}
	for _, c := range routes.Culprits(t) {
		p.addCulprit(routes.KeyOf(&c.Main.Cause), c.Time)
	}
	s.periods = appendPeriod(s.periods, p)
	for len(s.periods) > maxPeriods {
		s.doublePeriods()
	}
}

func (s *routeSum) doublePeriods() {
	var longer []period
	for _, p := range s.periods {
		p.number /= 2
		longer = appendPeriod(longer, p)
	}
	s.periods = longer
	s.periodLength *= 2
}

// appendPeriod adds p to the last period if that has the same number.
func appendPeriod(periods []period, p period) []period {
	if len(periods) == 0 || periods[len(periods)-1].number != p.number {
		return append(periods, p)
	}
	last := &periods[len(periods)-1]
	last.count += p.count
	last.time += p.time
	for key, lost := range p.culprits {
		last.addCulprit(key, lost)
	}
	return periods
}

func (p *period) addCulprit(key routes.Key, lost time.Duration) {
	if p.culprits == nil {
		p.culprits = make(map[routes.Key]time.Duration)
	}
	if _, known := p.culprits[key]; known || len(p.culprits) < maxPeriodCulprits {
		p.culprits[key] += lost
	}
}

// entry returns the line for s. totalRequests counts the requests of all sums so far, with this one.
func (s *routeSum) entry(level zerolog.Level, config Config, totalRequests int64) *entry {
	line := &fields.RouteSum{
		RouteTally:    s.tally,
		Interval:      s.end.Sub(s.start),
		Threshold:     config.SlowRequest,
		LocksOnly:     config.LocksOnly,
		P50:           routes.Percentile(&s.tally, 0.5),
		P99:           routes.Percentile(&s.tally, 0.99),
		Listed:        s.listedCauses(),
		TotalRequests: totalRequests,
	}
	for _, p := range s.periods {
		line.PeriodCounts = append(line.PeriodCounts, p.count)
		line.PeriodTimes = append(line.PeriodTimes, p.time)
	}
	f, causes := fields.OfRouteSum(line)
	return &entry{
		level:   level,
		message: fields.Requests,
		fields:  f.Start(s.start),
		lists:   []fields.List{causes},
		tell:    func(s *speech) { s.requests(line) },
	}
}

// listedCauses says less of a cause the smaller it is. The first of each culprit has that culprit's periods.
func (s *routeSum) listedCauses() (listed []fields.ListedCause) {
	hasPeriods := make(map[routes.Key]bool)
	for _, c := range routes.Shorten(s.tally.Causes, 3, 7) {
		item := fields.ListedCause{CauseTime: c}
		if key := routes.KeyOf(&c.Cause); !hasPeriods[key] {
			hasPeriods[key] = true
			item.PeriodTimes = s.periodsOf(key)
		}
		listed = append(listed, item)
	}
	return listed
}

// periodsOf returns nil if there is only one period, or none has the culprit.
func (s *routeSum) periodsOf(key routes.Key) []time.Duration {
	var total time.Duration
	times := make([]time.Duration, len(s.periods))
	for i, p := range s.periods {
		times[i] = p.culprits[key]
		total += times[i]
	}
	if len(times) < 2 || total == 0 {
		return nil
	}
	return times
}
