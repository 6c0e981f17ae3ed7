package logs

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/trace"
)

// routeSums has the requests that are in no lock.requests line yet. The mutex of [sums] guards it.
type routeSums struct {
	config  Config
	enabled func(zerolog.Level) bool

	open     map[string]*routeSum
	written  map[string]routeCovered
	requests int64     // in all lines
	lastSeen time.Time // when a request of any route was last counted

	// hasMattered means that a request has been slow.
	hasMattered bool
}

// routeCovered is what the lines for one route have covered.
type routeCovered struct {
	start, end time.Time
	count      int64
	slowTime   time.Duration
}

func (rs *routeSums) init(config Config, enabled func(zerolog.Level) bool) {
	rs.config = config
	rs.enabled = enabled
	rs.open = make(map[string]*routeSum)
	rs.written = make(map[string]routeCovered)
}

// of returns the open sum for a route, and opens one if there is none.
func (rs *routeSums) of(route string) *routeSum {
	s := rs.open[route]
	if s == nil {
		s = newRouteSum(route)
		rs.open[route] = s
	}
	return s
}

// add reports whether any sum that it added to is due.
func (rs *routeSums) add(tallies []trace.RouteTally) (anyDue bool) {
	for i := range tallies {
		s := rs.of(tallies[i].Name)
		s.add(&tallies[i])
		rs.lastSeen = time.Now()
		rs.hasMattered = rs.hasMattered || s.hasSlow()
		anyDue = anyDue || rs.enabled(s.level())
	}
	return anyDue
}

func (rs *routeSums) due() (due []*dueSum) {
	for name, s := range rs.open {
		if rs.enabled(s.level()) {
			take := func() (*entry, func()) { return rs.take(s, s.level()) }
			due = append(due, &dueSum{name: name, cost: s.tally.SlowTime, start: s.start, writeAt: rs.writeAt(s), take: take})
		}
	}
	return due
}

// writeAt returns when a sum is to be written. A route's first line comes at once, and one with slow
// requests is timed as a lock's is. Whoever has just run a load test is about to read the log, so a sum
// that is worth it also comes when the requests pause.
func (rs *routeSums) writeAt(s *routeSum) time.Time {
	const loadTest = 100 // requests
	before, hasLine := rs.written[s.tally.Name]
	var at time.Time
	switch {
	case !hasLine, s.hasSlow() && s.tally.SlowTime >= before.slowTime/2:
		return s.opened
	case s.hasSlow():
		at = afterInterval(s.slowSince)
	default:
		at = afterInterval(s.opened).Add(rs.backOff(before))
	}
	paused := rs.lastSeen.Add(sumTick)
	if s.tally.Count >= min(loadTest, max(before.count/4, 2)) && paused.Before(at) {
		return paused
	}
	return at
}

// backOff returns how much longer than the interval a route with no slow request waits. That is half of the
// time that its lines have covered, so a kill loses about a third at most. It grows to a minute, or for
// many routes to as long as it takes for all their lines to come to some 100 bytes a second.
func (rs *routeSums) backOff(before routeCovered) time.Duration {
	const perRoute = 6 * time.Second
	longest := max(time.Minute, time.Duration(len(rs.written))*perRoute)
	return max(0, min(before.end.Sub(before.start)/2, longest)-sumInterval)
}

// take closes s, and returns its line.
func (rs *routeSums) take(s *routeSum, level zerolog.Level) (line *entry, reopen func()) {
	name := s.tally.Name
	before := rs.written[name]
	if s.start.Before(before.end) {
		s.start = before.end
	}
	delete(rs.open, name)
	rs.written[name] = routeCovered{
		start:    cmp.Or(before.start, s.start),
		end:      s.end,
		count:    before.count + s.tally.Count,
		slowTime: before.slowTime + s.tally.SlowTime,
	}
	rs.requests += s.tally.Count
	return s.entry(level, rs.config, rs.requests), func() {
		rs.written[name] = before
		rs.requests -= s.tally.Count
		if newer := rs.open[name]; newer != nil {
			s.add(&newer.tally)
		}
		rs.open[name] = s
	}
}

// last returns the lines for all that is left, at no less than the given level.
func (rs *routeSums) last(least zerolog.Level) (lines []*entry) {
	slowestFirst := func(a, b *routeSum) int {
		return cmp.Or(cmp.Compare(b.tally.SlowTime, a.tally.SlowTime), cmp.Compare(a.tally.Name, b.tally.Name))
	}
	for _, s := range slices.SortedFunc(maps.Values(rs.open), slowestFirst) {
		if level := max(s.level(), least); rs.enabled(level) {
			line, _ := rs.take(s, level)
			lines = append(lines, line)
		}
	}
	return lines
}
