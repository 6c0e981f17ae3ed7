package report

import (
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// series is a route's requests over time, in batches, from whose differences -base knows the route's noise.
//
// A batch is the periods of sums that began in one slot of the clock. When there are too many, the slots
// become twice as long. So the result does not depend on the order of the lines, and a longer run has
// longer batches, which are the more nearly independent.
type series struct {
	doublings int
	batches   map[int64]*batch // by slot
	culprits  []culpritID      // those that batches have a time for
}

type batch struct {
	count float64
	time  millis
	lost  [maxSeriesCulprits]millis
}

const (
	firstSlot         = 250 * time.Millisecond
	maxBatches        = 32
	maxSeriesCulprits = 32
)

// culpritID is the same for a culprit in two builds. It has no line, nor the number of a closure. Nor has it
// the lock of a known function, since a lock may be named after a line, and a pool after its size.
type culpritID routes.Key

var (
	closureNumbers = regexp.MustCompile(`\.(func|gowrap|deferwrap)\d+(\.\d+)*`)
	lineOrSize     = regexp.MustCompile(`:\d+| of \d+`)
)

func culpritIDOf(c *trace.Cause) culpritID {
	key := routes.KeyOf(c)
	key.Function = closureNumbers.ReplaceAllString(key.Function, ".$1")
	key.Holds = lineOrSize.ReplaceAllString(key.Holds, "")
	if key.Function != "" {
		key.Holds = ""
	}
	return culpritID(key)
}

// addLine takes a lock.requests line, and the tally that was restored from it.
func (s *series) addLine(r *record, t *trace.RouteTally) {
	counts, times := r.periodCounts, r.periodTime
	if len(counts) == 0 || len(times) != len(counts) {
		counts, times = []float64{float64(r.count)}, []float64{r.ms}
	}
	periods := make([]batch, len(counts))
	for i := range periods {
		periods[i] = batch{count: counts[i], time: millis(times[i])}
	}
	for _, c := range routes.Culprits(t) {
		if column := s.columnFor(c); column >= 0 {
			for i, share := range spread(periodsOf(c, r, t), times) {
				periods[i].lost[column] += millis(share) * millisOf(c.Time)
			}
		}
	}

	// The periods lie at the end of the interval, which begins with its longest request.
	_, end := r.period()
	length := duration(max(r.interval-r.longest, 0)) / time.Duration(len(periods))
	for i := range periods {
		start := end.Add(-length * time.Duration(len(periods)-i))
		s.addAt(start.UnixMilli()/firstSlot.Milliseconds()>>s.doublings, &periods[i])
	}
	for len(s.batches) > maxBatches {
		s.doubleSlots()
	}
}

// columnFor returns the index of c's time in a batch, or -1 if it has none, being too small or too late.
func (s *series) columnFor(c routes.Culprit) int {
	id := culpritIDOf(&c.Main.Cause)
	column := slices.Index(s.culprits, id)
	if column < 0 && c.Share >= 0.01 && len(s.culprits) < maxSeriesCulprits {
		s.culprits = append(s.culprits, id)
		return len(s.culprits) - 1
	}
	return column
}

// periodsOf returns the times that a line gives for a culprit in each period, or nil.
func periodsOf(c routes.Culprit, r *record, t *trace.RouteTally) []float64 {
	for i := range t.Causes {
		if routes.KeyOf(&t.Causes[i].Cause) == routes.KeyOf(&c.Main.Cause) && len(r.listed[i].periodTime) > 0 {
			return r.listed[i].periodTime
		}
	}
	return nil
}

// spread returns the share of a culprit's time that fell in each period. If that is not known it is all
// put in the slowest, which can only make the noise seem greater.
func spread(lost, times []float64) []float64 {
	var total float64
	for _, ms := range lost {
		total += ms
	}
	shares := make([]float64, len(times))
	if len(lost) != len(times) || total == 0 {
		shares[slices.Index(times, slices.Max(times))] = 1
		return shares
	}
	for i := range lost {
		shares[i] = lost[i] / total
	}
	return shares
}

func (s *series) addAt(slot int64, more *batch) {
	if s.batches == nil {
		s.batches = make(map[int64]*batch)
	}
	b := s.batches[slot]
	if b == nil {
		b = new(batch)
		s.batches[slot] = b
	}
	b.count += more.count
	b.time += more.time
	for i, lost := range more.lost {
		b.lost[i] += lost
	}
}

func (s *series) doubleSlots() {
	old := s.batches
	s.batches = nil
	s.doublings++
	for _, slot := range slices.Sorted(maps.Keys(old)) {
		s.addAt(slot>>1, old[slot])
	}
}

// ofTime returns the batches of the requests' whole time.
func (s *series) ofTime() sample { return s.sampleOf(func(b *batch) millis { return b.time }) }

// ofCulprit returns the batches of the time lost to a culprit, which are all zero if it has no column.
func (s *series) ofCulprit(id culpritID) sample {
	column := slices.Index(s.culprits, id)
	return s.sampleOf(func(b *batch) millis {
		if column < 0 {
			return 0
		}
		return b.lost[column]
	})
}

func (s *series) sampleOf(value func(*batch) millis) (batches sample) {
	for _, slot := range slices.Sorted(maps.Keys(s.batches)) {
		b := s.batches[slot]
		batches = append(batches, observation{requests: b.count, total: float64(value(b))})
	}
	return batches
}
