package timeline

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Reader answers questions about the recent past. It remembers what it has read, and looks at the
// goroutines only once, so it is for one round of the collector's.
type Reader struct {
	Lost int // how many requests had a part of their timeline overwritten

	locks  Locks
	stacks *Stacks

	// A moment by both clocks, which is later than any stamp that will be read.
	nanos   int64
	instant clock.Instant

	laps      map[runtimelink.Handle]*lap
	lockWaits map[int64][]*fact.KeptWait
	asked     map[[2]*lap]bool // see wasAsked
	others    others
}

// NewReader returns a Reader. Stacks may be shared with earlier ones.
func NewReader(locks Locks, stacks *Stacks) *Reader {
	const ahead = time.Hour
	return &Reader{
		locks:     locks,
		stacks:    stacks,
		nanos:     runtimelink.Nanotime() + int64(ahead),
		instant:   clock.Now().Add(ahead),
		laps:      make(map[runtimelink.Handle]*lap),
		lockWaits: make(map[int64][]*fact.KeptWait),
		asked:     make(map[[2]*lap]bool),
	}
}

// lap is one of the runtime's intervals.
type lap struct {
	fact.Interval
	raw            runtimelink.Interval
	stopped, woken clock.Instant
	passedOn       follow.Inheritance
	open           bool // its wait had not ended when it was read

	lastFound *lap // by a search that began here
}

func (r *Reader) instantOf(s runtimelink.Stamp) clock.Instant {
	return r.instant.Add(-time.Duration(s.Age(r.nanos)))
}

// read returns nil if there is no such lap, or it has been overwritten.
func (r *Reader) read(h runtimelink.Handle) *lap {
	l, known := r.laps[h]
	if !known {
		l = r.newLap(h.Read)
		r.laps[h] = l
	}
	return l
}

func (r *Reader) newLap(read func(*runtimelink.Interval) (runtimelink.Passed, bool)) *lap {
	l := new(lap)
	passed, ok := read(&l.raw)
	if !ok {
		return nil
	}
	l.passedOn = follow.InheritanceIn(passed)
	l.End = r.instantOf(l.raw.Resumed)
	l.woken = min(r.instantOf(l.raw.Woken), l.End)
	l.stopped = min(r.instantOf(l.raw.Stopped), l.woken)
	l.Start = min(r.instantOf(l.raw.Since), l.stopped)
	return l
}

// earlier returns the lap before l, or nil. A handle that is very old can come round again, and would
// then lead forward in time.
func (r *Reader) earlier(l *lap) *lap {
	before := r.read(l.raw.Earlier)
	if before == nil || before.End > l.Start {
		return nil
	}
	return before
}

// requestAt returns the request that l's goroutine was in, unless that had ended well before a moment. A
// goroutine keeps the request that started it for as long as it lives. But to wake another is often a
// request's last act, and the runtime's stamps are too coarse to say which came first.
func (l *lap) requestAt(at clock.Instant) *follow.Timed {
	timed := l.passedOn.Timed()
	if timed == nil || !timed.IsOpen() && at.Sub(timed.End()) > maxTick {
		return nil
	}
	return timed
}

// phase is one of the three parts of a lap.
type phase uint8

const (
	running phase = iota
	waiting
	ready
)

// segment is a time in which a goroutine was in one state. It has a lap, or a wait for a lock, or both.
type segment struct {
	fact.Interval
	phase phase
	lap   *lap
	wait  *fact.KeptWait
}

// hasLap is a constant without the runtime's patch, which keeps what reads laps out of such a program.
func (s *segment) hasLap() bool { return runtimelink.Patched && s.lap != nil }

// isPartOf reports whether s lies within a hold. The wait that ended as the hold began does not, though
// it can seem to by the rounding of stamps.
func (s *segment) isPartOf(hold fact.Interval) bool {
	return s.hasLap() && s.Overlap(hold) > min(runtimelink.StampError, hold.Duration()/2)
}

// segments returns those of l, latest first. Some may be empty.
func (l *lap) segments() [3]segment {
	return [...]segment{
		{Interval: fact.Interval{Start: l.woken, End: l.End}, phase: ready, lap: l},
		{Interval: fact.Interval{Start: l.stopped, End: l.woken}, phase: waiting, lap: l},
		{Interval: fact.Interval{Start: l.Start, End: l.stopped}, phase: running, lap: l},
	}
}

// segmentAt returns the last of l's that had begun by a moment.
func (l *lap) segmentAt(at clock.Instant) segment {
	for _, s := range l.segments() {
		if s.Start <= at && s.Duration() > 0 {
			return s
		}
	}
	return segment{}
}

// maxTick is the longest that the runtime's coarse clock usually stands still.
const maxTick = 15 * time.Millisecond

// segmentAt returns what a goroutine was doing at a moment, given a lap of its that is no earlier. The last
// few milliseconds before a wake or a release are in no lap, and the segment before stands for them.
func (r *Reader) segmentAt(latest *lap, at clock.Instant) segment {
	if latest == nil {
		return segment{}
	}
	l := latest
	if found := latest.lastFound; found != nil && at < found.End {
		l = found // moments are mostly asked for from the latest back
	}
	for l != nil && (l.Start > at || l.Duration() == 0) {
		l = r.earlier(l)
	}
	if l == nil || at.Sub(l.End) > maxTick {
		return segment{}
	}
	latest.lastFound = l
	return l.segmentAt(at)
}
