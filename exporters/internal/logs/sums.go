package logs

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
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
	listed []fields.SlowWait // in the last
}

// sums has the waits that are in no lock.contention line yet, with one open sum for each lock name.
//
// The collector's goroutine adds each Totals. A sum is due once it is large enough for a level that the log
// shows. While any is due, a timer looks at them every second, and writes those whose time has come, as far
// as the budget goes. A sum that is not written, being too small or beyond the budget, goes on growing, so
// no wait is lost. The final Totals stops the timer, and the sink's goroutine then writes all that is left.
type sums struct {
	config  Config
	enabled func(zerolog.Level) bool
	onTimer func()

	mu      sync.Mutex // never held while writing, so the collector never waits for the output
	open    map[string]*sum
	written map[string]covered
	waits   int64 // in all lines
	clock   budgetClock
	budget  clock.Limiter // of bytes
	timer   *time.Timer   // from when a sum is due until the end of the flush
	closed  bool

	// hasMattered means that a line above debug level has been due.
	hasMattered bool
}

func (ss *sums) init(config Config, enabled func(zerolog.Level) bool, onTimer func()) {
	ss.config = config
	ss.enabled = enabled
	ss.onTimer = onTimer
	ss.open = make(map[string]*sum)
	ss.written = make(map[string]covered)
	ss.clock = newBudgetClock()
	ss.budget.Init(sumsPerSecond, sumsBurst)
}

// of returns the open sum for a name, and opens one if there is none.
func (ss *sums) of(lock string) *sum {
	s := ss.open[lock]
	if s == nil {
		s = &sum{tally: trace.Tally{Name: lock}}
		ss.open[lock] = s
	}
	return s
}

func (ss *sums) add(r trace.Record) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	switch r := r.(type) {
	case *trace.Wait:
		ss.addWait(r)
	case *trace.Totals:
		ss.addTotals(r)
	}
}

// addWait only offers w to the list of the slowest. It is counted by a Totals.
func (ss *sums) addWait(w *trace.Wait) {
	// Totals have at most 257 names, but records may have any number.
	const maxNames = 1024
	name := w.Lock.Name
	hasRoom := ss.open[name] != nil || len(ss.open) < maxNames
	endedSinceLastLine := w.Start.Add(w.Duration).After(ss.written[name].end)
	if hasRoom && endedSinceLastLine {
		ss.of(name).addSlow(slowWaitOf(w))
	}
}

func (ss *sums) addTotals(totals *trace.Totals) {
	anyDue := false
	for i := range totals.Locks {
		t := &totals.Locks[i]
		s := ss.of(t.Name)
		s.add(sumOf(t))
		if len(t.Waits)+len(t.Sites) > 0 && ss.due(s) {
			anyDue = true
			s.dueSince = cmp.Or(s.dueSince, time.Now())
			ss.noteLevel(s)
		}
	}
	ss.closed = totals.Final
	switch {
	case ss.closed && ss.timer != nil:
		ss.timer.Stop()
	case anyDue && ss.timer == nil:
		ss.startTimer()
	}
}

// noteLevel is for a sum that is due.
func (ss *sums) noteLevel(s *sum) {
	if ss.level(s) > zerolog.DebugLevel {
		ss.hasMattered = true
	}
}

func (ss *sums) startTimer() {
	if !ss.closed {
		ss.timer = time.AfterFunc(sumTick, ss.onTimer)
	}
}

// level is trace level for a sum that is not worth a line.
func (ss *sums) level(s *sum) zerolog.Level {
	warnWait := ss.config.WarnWait
	// Waits that add up to the interval mean that on average somebody is always waiting.
	alwaysWaiting := s.waited >= max(warnWait, sumInterval, s.end.Sub(s.start))
	switch {
	case s.tally.Longest >= warnWait || alwaysWaiting:
		return zerolog.WarnLevel
	case s.waited >= warnWait:
		return zerolog.InfoLevel
	case s.waited >= ss.config.MinWait:
		return zerolog.DebugLevel
	}
	return zerolog.TraceLevel
}

// shows reports whether the log would have a line for s at a level.
func (ss *sums) shows(s *sum, level zerolog.Level) bool {
	return s.waits > 0 && level > zerolog.TraceLevel && ss.enabled(level)
}

// due reports whether s is worth a line.
func (ss *sums) due(s *sum) bool { return ss.shows(s, ss.level(s)) }

// isTime reports whether a sum that is due is to be written now. A process may be killed at any
// time, so one that has a third of its lock's waiting does not sit out the interval. The
// total grows by half with each such line, so a lock has only a few of them.
func (ss *sums) isTime(s *sum) bool {
	isLarge := s.waited >= ss.written[s.lock()].waited/2
	return isLarge || time.Since(s.dueSince) > sumInterval-sumTick/2
}

func costliestFirst(a, b *sum) int {
	return cmp.Or(cmp.Compare(b.waited, a.waited), cmp.Compare(a.lock(), b.lock()))
}

func oldestFirst(a, b *sum) int { return a.start.Compare(b.start) }

// queue returns the sums that are to be written. The costliest and the oldest take turns, so
// that every lock gets its line even if the budget never covers them all.
func (ss *sums) queue() (queue []*sum) {
	var costly []*sum
	for _, s := range ss.open {
		if ss.due(s) && ss.isTime(s) {
			costly = append(costly, s)
		}
	}
	slices.SortFunc(costly, costliestFirst)
	old := slices.Clone(costly)
	sort.SliceStable(old, func(i, j int) bool { return oldestFirst(old[i], old[j]) < 0 })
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
	previous := ss.written[s.lock()]
	if s.start.Before(previous.end) {
		s.start = previous.end
	}
	s.dropSlow(previous.listed) // a wait's record can come before a line is written, and its tally after

	delete(ss.open, s.lock())
	ss.written[s.lock()] = covered{end: s.end, waited: previous.waited + s.waited, listed: s.slowest}
	ss.waits += s.waits
	return s.entry(level, ss.waits)
}

// flush writes what is due, within the budget, and sets the timer again if anything is left. If the output
// fails, the rest waits for more contention, or else that output would keep the timer going for ever.
func (ss *sums) flush(write func(*entry) bool) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	again := false
	defer func() { // even if the output ends this goroutine
		ss.timer = nil
		if again {
			ss.startTimer()
		}
	}()
	for _, s := range ss.queue() {
		if ss.closed || ss.budget.Left(ss.clock.now()) <= 0 {
			break
		}
		sent := ss.send(s, write)
		if !sent {
			return
		}
	}
	again = slices.ContainsFunc(slices.Collect(maps.Values(ss.open)), ss.due)
}

// send lets go of the mutex while it writes, and reopens s unless that succeeds.
func (ss *sums) send(s *sum, write func(*entry) bool) (sent bool) {
	previous := ss.written[s.lock()]
	ss.noteLevel(s)
	e := ss.take(s, ss.level(s))
	ss.budget.Spend(ss.clock.now(), e.size())
	ss.mu.Unlock()
	defer func() {
		ss.mu.Lock()
		if !sent {
			ss.written[s.lock()] = previous
			ss.waits -= s.waits
			ss.of(s.lock()).add(s)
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
	endLevel := zerolog.InfoLevel
	if !ss.enabled(endLevel) {
		endLevel = zerolog.WarnLevel
	}
	for _, s := range slices.SortedFunc(maps.Values(ss.open), costliestFirst) {
		level := ss.level(s)
		if ss.hasMattered {
			level = max(level, endLevel)
		}
		if ss.shows(s, level) {
			lines = append(lines, ss.take(s, level))
		}
	}
	if ss.waits > 0 {
		lines = append(lines, endEntry(endLevel, ss.waits))
	}
	return lines
}

func endEntry(level zerolog.Level, waits int64) *entry {
	return &entry{
		level:   level,
		message: fields.End,
		fields:  fields.OfEnd(waits),
		tell:    func(s *speech) { s.say("The sums are complete, with %s in all.", count(waits, "wait")) },
	}
}
