package logs

import (
	"cmp"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

const (
	// sumInterval is the time between two lines for a lock that is steadily busy, or a route that is steadily slow.
	sumInterval = 5 * time.Second

	// sumTick is how often the sums are looked at while any is about to be written.
	sumTick = time.Second

	// tallyCovers is the collector's tick.
	tallyCovers = 125 * time.Millisecond
)

// sums has what is in no lock.contention or lock.requests line yet: one open sum for each name of a lock
// (lock_sums.go) and of a route (route_sums.go).
//
// The collector's goroutine adds each Totals. A sum is due once it is large enough for a level that the log
// shows. While any is due, a timer writes those whose time has come, as far as the budget goes. A sum that
// is not written, being too small or beyond the budget, goes on growing, so nothing is lost. The final
// Totals stops the timer, and the sink's goroutine then writes all that is left.
type sums struct {
	quiet   bool // otherwise each wait has a line, and only requests are summed
	enabled func(zerolog.Level) bool
	budget  *share
	onTimer func()

	mu     sync.Mutex // never held while writing, so the collector never waits for the output
	locks  lockSums
	routes routeSums
	timer  *time.Timer // from when a sum is due until the end of the flush
	asleep bool        // the timer is set for much later than the next tick
	sent   int         // how many lines
	closed bool
}

// dueSum is an open sum that is worth a line.
type dueSum struct {
	name    string
	cost    time.Duration // the time that was lost in it
	start   time.Time
	writeAt time.Time

	// take closes the sum and returns its line. If that cannot be written, reopen undoes it.
	take func() (line *entry, reopen func())
}

func (ss *sums) init(config Config, enabled func(zerolog.Level) bool, budget *share, onTimer func()) {
	ss.quiet = config.Quiet
	ss.enabled = enabled
	ss.budget = budget
	ss.onTimer = onTimer
	ss.locks.init(config, enabled)
	ss.routes.init(config, enabled)
}

func (ss *sums) add(r trace.Record) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	switch r := r.(type) {
	case *trace.Wait:
		if ss.quiet {
			ss.locks.addWait(r)
		}
	case *trace.Totals:
		ss.addTotals(r)
	}
}

func (ss *sums) addTotals(totals *trace.Totals) {
	anyDue := ss.routes.add(totals.Routes)
	if ss.quiet && ss.locks.add(totals.Locks) {
		anyDue = true
	}
	ss.closed = totals.Final
	switch {
	case ss.closed && ss.timer != nil:
		ss.timer.Stop()
	case !anyDue:
	case ss.timer == nil, ss.asleep && ss.timer.Stop():
		ss.startTimer(sumTick)
	}
}

func (ss *sums) startTimer(delay time.Duration) {
	if !ss.closed {
		ss.asleep = delay > sumTick
		ss.timer = time.AfterFunc(delay, ss.onTimer)
	}
}

func (ss *sums) due() []*dueSum { return append(ss.routes.due(), ss.locks.due()...) }

// afterInterval returns the time that the tick nearest to an interval after start is the first to pass.
func afterInterval(start time.Time) time.Time { return start.Add(sumInterval - sumTick/2) }

func costliestFirst(a, b *dueSum) int {
	return cmp.Or(cmp.Compare(b.cost, a.cost), cmp.Compare(a.name, b.name))
}

// queue returns the sums that are to be written now. The costliest route, the costliest lock and the oldest
// of all take turns, so that each gets its line even if the budget never covers them all.
func (ss *sums) queue() (queue []*dueSum) {
	now := time.Now()
	ripe := func(due []*dueSum) []*dueSum {
		due = slices.DeleteFunc(due, func(s *dueSum) bool { return s.writeAt.After(now) })
		slices.SortFunc(due, costliestFirst)
		return due
	}
	routes, locks := ripe(ss.routes.due()), ripe(ss.locks.due())
	old := slices.Concat(routes, locks)
	sort.SliceStable(old, func(i, j int) bool { return old[i].start.Before(old[j].start) })

	// The budget may cover only one line at a tick, so the turns go on from one flush to the next.
	turns := [][]*dueSum{routes, locks, old}
	queued := make(map[*dueSum]bool)
	for i := range old {
		for t := range turns {
			if turn := turns[(ss.sent+t)%len(turns)]; i < len(turn) && !queued[turn[i]] {
				queued[turn[i]] = true
				queue = append(queue, turn[i])
			}
		}
	}
	return queue
}

// flush writes what is due, within the budget, and sets the timer again if anything is left. If the output
// fails, the rest waits for more to be counted, or else that output would keep the timer going for ever.
func (ss *sums) flush(write func(*entry) bool) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	var left []*dueSum
	defer func() { // even if the output ends this goroutine
		ss.timer = nil
		if len(left) > 0 {
			ss.startTimer(delayFor(left))
		}
	}()
	for _, s := range ss.queue() {
		if ss.closed || ss.budget.left() <= 0 {
			break
		}
		sent := ss.send(s, write)
		if !sent {
			return
		}
	}
	left = ss.due()
}

// delayFor lets an idle process sleep while its only sums can wait for long.
func delayFor(due []*dueSum) time.Duration {
	first := slices.MinFunc(due, func(a, b *dueSum) int { return a.writeAt.Compare(b.writeAt) })
	if delay := time.Until(first.writeAt); delay > sumInterval {
		return delay
	}
	return sumTick
}

// send lets go of the mutex while it writes, and reopens s unless that succeeds.
func (ss *sums) send(s *dueSum, write func(*entry) bool) (sent bool) {
	line, reopen := s.take()
	ss.budget.spend(line.size())
	ss.sent++
	ss.mu.Unlock()
	defer func() {
		ss.mu.Lock()
		if !sent {
			reopen()
		}
	}()
	return write(line)
}

// last returns the lines for all that is left. A log that says anything of contention or of slow
// requests gets even the smallest sums, so that its totals are exact. A lock.end line follows any
// sums, by which a reader can tell that it has them all.
func (ss *sums) last() []*entry {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	endLevel := zerolog.InfoLevel
	if !ss.enabled(endLevel) {
		endLevel = zerolog.WarnLevel
	}
	leastLevel := zerolog.TraceLevel
	if ss.locks.hasMattered || ss.routes.hasMattered {
		leastLevel = endLevel
	}
	lines := append(ss.routes.last(leastLevel), ss.locks.last(leastLevel)...)
	if ss.locks.waits > 0 || ss.routes.requests > 0 {
		lines = append(lines, endEntry(endLevel, ss.locks.waits, ss.routes.requests))
	}
	return lines
}

func endEntry(level zerolog.Level, waits, requests int64) *entry {
	return &entry{
		level:   level,
		message: fields.End,
		fields:  fields.OfEnd(waits, requests),
		tell:    func(s *speech) { s.end(waits, requests) },
	}
}
