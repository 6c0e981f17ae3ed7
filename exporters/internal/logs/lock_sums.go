package logs

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// lockSums has the waits that are in no lock.contention line yet. The mutex of [sums] guards it.
type lockSums struct {
	config  Config
	enabled func(zerolog.Level) bool

	open    map[string]*sum
	written map[string]covered
	waits   int64 // in all lines

	// hasMattered means that a line above debug level has been due.
	hasMattered bool
}

// covered is what the lines for one name have covered.
type covered struct {
	end    time.Time
	waited time.Duration
	listed []fields.SlowWait // in the last
}

func (ls *lockSums) init(config Config, enabled func(zerolog.Level) bool) {
	ls.config = config
	ls.enabled = enabled
	ls.open = make(map[string]*sum)
	ls.written = make(map[string]covered)
}

// of returns the open sum for a name, and opens one if there is none.
func (ls *lockSums) of(lock string) *sum {
	s := ls.open[lock]
	if s == nil {
		s = &sum{tally: trace.Tally{Name: lock}}
		ls.open[lock] = s
	}
	return s
}

// addWait only offers w to the list of the slowest. It is counted by a Totals.
func (ls *lockSums) addWait(w *trace.Wait) {
	// Totals have at most 257 names, but records may have any number.
	const maxNames = 1024
	name := w.Lock.Name
	hasRoom := ls.open[name] != nil || len(ls.open) < maxNames
	endedSinceLastLine := w.Start.Add(w.Duration).After(ls.written[name].end)
	if hasRoom && endedSinceLastLine {
		ls.of(name).addSlow(slowWaitOf(w))
	}
}

// add reports whether any sum that it added to is due.
func (ls *lockSums) add(tallies []trace.Tally) (anyDue bool) {
	for i := range tallies {
		t := &tallies[i]
		s := ls.of(t.Name)
		s.add(sumOf(t))
		if level := ls.level(s); len(t.Waits)+len(t.Sites) > 0 && ls.shows(s, level) {
			anyDue = true
			s.dueSince = cmp.Or(s.dueSince, time.Now())
			ls.hasMattered = ls.hasMattered || level > zerolog.DebugLevel
		}
	}
	return anyDue
}

// level is trace level for a sum that is not worth a line.
func (ls *lockSums) level(s *sum) zerolog.Level {
	warnWait := ls.config.WarnWait
	// Waits that add up to the interval mean that on average somebody is always waiting.
	alwaysWaiting := s.waited >= max(warnWait, sumInterval, s.end.Sub(s.start))
	switch {
	case s.tally.Longest >= warnWait || alwaysWaiting:
		return zerolog.WarnLevel
	case s.waited >= warnWait:
		return zerolog.InfoLevel
	case s.waited >= ls.config.MinWait:
		return zerolog.DebugLevel
	}
	return zerolog.TraceLevel
}

// shows reports whether the log would have a line for s at a level.
func (ls *lockSums) shows(s *sum, level zerolog.Level) bool {
	return s.waits > 0 && level > zerolog.TraceLevel && ls.enabled(level)
}

func (ls *lockSums) due() (due []*dueSum) {
	for _, s := range ls.open {
		if ls.shows(s, ls.level(s)) {
			take := func() (*entry, func()) { return ls.take(s, ls.level(s)) }
			due = append(due, &dueSum{name: s.lock(), cost: s.waited, start: s.start, writeAt: ls.writeAt(s), take: take})
		}
	}
	return due
}

// writeAt returns when a sum that is due is to be written. A process may be killed at any
// time, so one that has a third of its lock's waiting does not sit out the interval. The
// total grows by half with each such line, so a lock has only a few of them.
func (ls *lockSums) writeAt(s *sum) time.Time {
	if s.waited >= ls.written[s.lock()].waited/2 {
		return s.dueSince
	}
	return afterInterval(s.dueSince)
}

// take closes s, and returns its line.
func (ls *lockSums) take(s *sum, level zerolog.Level) (line *entry, reopen func()) {
	previous := ls.written[s.lock()]
	if s.start.Before(previous.end) {
		s.start = previous.end
	}
	s.dropSlow(previous.listed) // a wait's record can come before a line is written, and its tally after

	delete(ls.open, s.lock())
	ls.written[s.lock()] = covered{end: s.end, waited: previous.waited + s.waited, listed: s.slowest}
	ls.waits += s.waits
	ls.hasMattered = ls.hasMattered || level > zerolog.DebugLevel
	return s.entry(level, ls.waits), func() {
		ls.written[s.lock()] = previous
		ls.waits -= s.waits
		ls.of(s.lock()).add(s)
	}
}

// last returns the lines for all that is left, at no less than the given level.
func (ls *lockSums) last(least zerolog.Level) (lines []*entry) {
	costliestFirst := func(a, b *sum) int {
		return cmp.Or(cmp.Compare(b.waited, a.waited), cmp.Compare(a.lock(), b.lock()))
	}
	for _, s := range slices.SortedFunc(maps.Values(ls.open), costliestFirst) {
		if level := max(ls.level(s), least); ls.shows(s, level) {
			line, _ := ls.take(s, level)
			lines = append(lines, line)
		}
	}
	return lines
}
