package logs

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace"
)

const (
	// sumInterval is the time between two lock.contention lines for a lock that is steadily busy.
	sumInterval = 5 * time.Second

	// sumTick is how often the sums are looked at while any is due.
	sumTick = time.Second
)

// covered is what the lines for one name have covered.
type covered struct {
	end    time.Time
	waited time.Duration
	listed []slowWait // in the last
}

// sums has the waits that are in no lock.contention line yet. A sum that is not
// written, being too small or beyond the budget, goes on growing, so none is lost.
type sums struct {
	config  Config
	enabled func(zerolog.Level) bool
	onTimer func()

	mu       sync.Mutex // never held while writing
	open     map[string]*sum
	written  map[string]covered
	waits    int64 // in all lines
	clock    budgetClock
	budget   clock.Limiter // of bytes
	timer    *time.Timer   // from when a sum is due until the end of the flush
	mattered bool          // a line above debug level has been due
	closed   bool
}

func (ss *sums) init(config Config, enabled func(zerolog.Level) bool, onTimer func()) {
	ss.config, ss.enabled, ss.onTimer = config, enabled, onTimer
	ss.open, ss.written = make(map[string]*sum), make(map[string]covered)
	ss.clock = newBudgetClock()
	ss.budget.Init(sumsPerSecond, sumsBurst)
}

func (ss *sums) of(lock string) *sum {
	s := ss.open[lock]
	if s == nil {
		s = &sum{lock: lock}
		ss.open[lock] = s
	}
	return s
}

func (ss *sums) add(r trace.Record) {
	// Totals have at most 257 names, but records may have any number.
	const maxNames = 1024
	ss.mu.Lock()
	defer ss.mu.Unlock()
	switch r := r.(type) {
	case *trace.Wait:
		name := r.Lock.Name
		if (ss.open[name] != nil || len(ss.open) < maxNames) && r.Start.Add(r.Duration).After(ss.written[name].end) {
			s := ss.of(name)
			s.addSlow(slowWaitOf(r))
			s.causes.addWait(r)
		}
	case *trace.Totals:
		due := false
		for i := range r.Locks {
			if t := &r.Locks[i]; len(t.Waits)+len(t.Sites) > 0 {
				s := ss.of(t.Name)
				s.add(sumOf(t))
				if ss.due(s) {
					due, s.dueSince = true, cmp.Or(s.dueSince, time.Now())
				}
			}
		}
		if ss.closed = r.Final; ss.closed && ss.timer != nil {
			ss.timer.Stop()
		} else if due && !ss.closed && ss.timer == nil {
			ss.timer = time.AfterFunc(sumTick, ss.onTimer)
		}
	}
}

// level is trace level for a sum that is not worth a line. Waits that add up to the
// interval mean that on average somebody is always waiting.
func (ss *sums) level(s *sum) zerolog.Level {
	switch warnWait := ss.config.WarnWait; {
	case s.longest >= warnWait || s.waited >= max(warnWait, sumInterval, s.end.Sub(s.start)):
		return zerolog.WarnLevel
	case s.waited >= warnWait:
		return zerolog.InfoLevel
	case s.waited >= ss.config.MinWait:
		return zerolog.DebugLevel
	}
	return zerolog.TraceLevel
}

func (ss *sums) due(s *sum) bool {
	level := ss.level(s)
	due := s.waits > 0 && level > zerolog.TraceLevel && ss.enabled(level)
	ss.mattered = ss.mattered || due && level > zerolog.DebugLevel
	return due
}

// ripe reports whether a sum that is due is to be written now. A process may be killed at any
// time, so one that has a third of its lock's waiting does not sit out the interval. The
// total grows by half with each such line, so a lock has only a few of them.
func (ss *sums) ripe(s *sum) bool {
	return s.waited >= ss.written[s.lock].waited/2 || time.Since(s.dueSince) > sumInterval-sumTick/2
}

func costliestFirst(a, b *sum) int {
	return cmp.Or(cmp.Compare(b.waited, a.waited), cmp.Compare(a.lock, b.lock))
}

// queue returns the sums that are to be written. The costliest and the oldest take turns, so
// that every lock gets its line even if the budget never covers them all.
func (ss *sums) queue() (queue []*sum) {
	costly := slices.DeleteFunc(slices.Collect(maps.Values(ss.open)), func(s *sum) bool { return !ss.due(s) || !ss.ripe(s) })
	slices.SortFunc(costly, costliestFirst)
	old := slices.SortedStableFunc(slices.Values(costly), func(a, b *sum) int { return a.start.Compare(b.start) })
	for i := range costly {
		for _, s := range []*sum{costly[i], old[i]} {
			if !slices.Contains(queue, s) {
				queue = append(queue, s)
			}
		}
	}
	return queue
}

// take closes s, and returns its line.
func (ss *sums) take(s *sum, level zerolog.Level) *entry {
	previous := ss.written[s.lock]
	if s.start.Before(previous.end) {
		s.start = previous.end
	}

	// A wait's record can come before a line is written, and its tally after.
	s.slowest = slices.DeleteFunc(s.slowest, func(w slowWait) bool { return slices.ContainsFunc(previous.listed, w.is) })
	delete(ss.open, s.lock)
	ss.written[s.lock] = covered{s.end, previous.waited + s.waited, s.slowest}
	ss.waits += s.waits
	return s.entry(level, ss.config.MinWait, ss.waits)
}

// flush writes what is due, within the budget. If the output fails, the rest waits
// for more contention, or else that output would keep the timer going for ever.
func (ss *sums) flush(write func(*entry) bool) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	again := false
	defer func() {
		if ss.timer = nil; again && !ss.closed {
			ss.timer = time.AfterFunc(sumTick, ss.onTimer)
		}
	}()
	for _, s := range ss.queue() {
		if ss.closed || ss.budget.Left(ss.clock.now()) <= 0 {
			break
		}
		if !ss.send(s, write) {
			return
		}
	}
	again = slices.ContainsFunc(slices.Collect(maps.Values(ss.open)), ss.due)
}

// send lets go of the mutex while it writes, and reopens s unless that succeeds.
func (ss *sums) send(s *sum, write func(*entry) bool) (sent bool) {
	previous := ss.written[s.lock]
	e := ss.take(s, ss.level(s))
	ss.budget.Spend(ss.clock.now(), e.size())
	ss.mu.Unlock()
	defer func() {
		ss.mu.Lock()
		if !sent {
			ss.written[s.lock] = previous
			ss.waits -= s.waits
			ss.of(s.lock).add(s)
		}
	}()
	return write(e)
}

// last returns the lines for all that is left. A log that says anything of contention
// gets even the smallest sums, so that its totals are exact. A lock.end line follows any
// sums, by which a reader can tell that it has them all.
func (ss *sums) last() (lines []*entry) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	shown := zerolog.InfoLevel
	if !ss.enabled(shown) {
		shown = zerolog.WarnLevel
	}
	least := zerolog.TraceLevel
	if ss.mattered {
		least = shown
	}
	for _, s := range slices.SortedFunc(maps.Values(ss.open), costliestFirst) {
		if level := max(ss.level(s), least); s.waits > 0 && level > zerolog.TraceLevel && ss.enabled(level) {
			lines = append(lines, ss.take(s, level))
		}
	}
	if waits := ss.waits; waits > 0 {
		tell := func(s *speech) { s.say("The sums are complete, with %s in all.", count(waits, "wait")) }
		lines = append(lines, &entry{level: shown, message: vocab.End, fields: vocab.OfEnd(waits), tell: tell})
	}
	return lines
}
