package timeline

import (
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Step is what one goroutine of a chain was doing. What is not known is zero.
type Step struct {
	Role  Role
	Holds *probe.Lock // for a Holder, unless that is of an unobserved lock
	Depth int

	Request *follow.Timed
	Asked   bool           // a Waker was idle until the step before gave it work
	Site    callsite.Frame // the program's innermost function; for a Holder or Keeper, the one that holds
	In      string         // the function that Site had called

	// Callers are the calls that led to Site, innermost first, unless that holds or keeps. It must not be changed.
	Callers []callsite.Frame

	State  string
	Lock   *probe.Lock // that it waited for
	GaveUp bool

	// For a Holder of a pool that waits for its database: see trace.Cause.
	Suspect   callsite.Frame
	SuspectIn string
}

// Role says why the step before was waiting for a goroutine.
type Role uint8

// The roles.
const (
	Own    Role = iota // it is the request's goroutine, and the first step
	Waker              // it ended the wait, or would have
	Holder             // it held the lock
	Keeper             // it had a token of the channel
	Leader             // it was making the call that a single flight shares
)

// link is a step, with what is needed to find the next.
type link struct {
	Step
	position
	segment segment
	calls   *stack // nil if the segment has no lap
}

// position is a goroutine at a moment. A chain that comes to one twice has gone round a cycle.
type position struct {
	goroutine int64 // 0 if it is not known
	at        clock.Instant
}

// draw is a number from 0 up to 1, by which a sample chooses among several holders. The samples of
// a request have draws that are spread evenly, so each holder is chosen for its share.
type draw float64

// falls reports whether d is in the first part of its range. It rescales d to the part that it is in,
// so that it can choose again.
func (d *draw) falls(within float64) bool {
	if float64(*d) < within {
		*d /= draw(within)
		return true
	}
	*d = (*d - draw(within)) / draw(1-within)
	return false
}

// among chooses one of n.
func (d *draw) among(n int) int {
	*d *= draw(n)
	i := min(int(*d), n-1)
	*d -= draw(i)
	return i
}

// follow returns the chain that begins with a segment of a request's own, at one moment.
func (r *Reader) follow(own segment, at clock.Instant, d draw, chain []Step) []Step {
	l := &link{Step: Step{Role: Own}, segment: own, position: position{at: at}}
	r.describe(l)
	visited := make([]position, 0, fact.MaxChain)
	for l != nil && len(chain) < fact.MaxChain {
		chain = append(chain, l.Step)
		if first := slices.Index(visited, l.position); first >= 0 && l.goroutine != 0 {
			return endCycle(chain, first+1)
		}
		visited = append(visited, l.position)
		l = r.next(l, &d)
	}
	return chain
}

// endCycle shortens a chain whose steps from one on wait for each other. It ends with the first of those that
// has something which another wants, since that one could have let go before it waited.
func endCycle(chain []Step, from int) []Step {
	i := slices.IndexFunc(chain[from:], func(s Step) bool { return s.Role == Holder || s.Role == Keeper })
	if i < 0 {
		return chain
	}
	return chain[:from+i+1]
}

// describe fills in a link from its segment, if it has one. It leaves a Site that is set.
func (r *Reader) describe(l *link) {
	s := &l.segment
	if s.hasLap() {
		l.goroutine = s.lap.raw.Goroutine
		l.calls = r.stackOf(s)
		l.State = stateOf(s, l.calls)
		if timed := s.lap.passedOn.Timed(); l.Request == nil && timed.WasOpenAt(l.at) {
			l.Request = timed
		}
		l.nameBy(l.calls)
		if s.wait == nil && s.phase == waiting {
			s.wait = r.lockWaitIn(l)
		}
	}
	switch {
	case s.wait != nil:
		l.State = probe.StateLock
		l.Lock = s.wait.Lock
		l.GaveUp = s.wait.GaveUp
		l.nameByWait(s.wait.Frames())
	case s.hasLap() && dependsOnAnother(l.State):
		r.describeEnd(l)
	}
}

func (l *link) nameBy(calls *stack) {
	i := calls.user
	switch {
	case l.Role == Own:
		i = calls.ownFrame()
	case l.Role == Holder || l.Role == Keeper && l.Site.Function != "":
		i = fact.IndexOfFunction(calls.Stack, l.Site.Function)
		if i < 0 && calls.user >= 0 { // it has returned, and left the hold to its caller
			l.In = calls.Stack[calls.user].Function
		} else {
			l.In = calls.callee(i)
		}
		return
	}
	if i >= 0 {
		l.Site = calls.Stack[i]
		l.In = calls.callee(i)
		l.Callers = calls.Stack[i+1:]
	}
}

// nameByWait goes by the calls of a wait for a lock, which leave out the program's wrappers around that.
func (l *link) nameByWait(frames []callsite.Frame) {
	if len(frames) == 0 || l.Role == Holder || l.Role == Keeper {
		return
	}
	if i := userFrame(frames); i >= 0 {
		l.Site = frames[i]
		l.Callers = frames[i+1:]
	} else if l.Role == Own && l.Site.Function == "" {
		l.Site = frames[0]
	}
}

// describeEnd tells a wait that was given up from one that was for a timer all along.
func (r *Reader) describeEnd(l *link) {
	raw := &l.segment.lap.raw
	if raw.Waker == runtimelink.ByTimer {
		// A worker that has a timer beside its queue works to a timetable.
		if !raw.Channel.Carries || l.Role == Waker && l.Request == nil && !raw.Channel.Sends {
			l.State = probe.StateTimer
		} else {
			l.GaveUp = true
		}
	} else if waker := r.read(raw.Waker); waker != nil {
		l.GaveUp = r.stacks.of(&waker.raw.Stack).cancels
	}
}

// next returns the link for the goroutine that l was waiting for, or nil.
func (r *Reader) next(l *link, d *draw) *link {
	if l.State == probe.StateLock {
		return r.holderFor(l, d)
	}
	if !l.segment.hasLap() || !dependsOnAnother(l.State) {
		return nil
	}
	if keeper := r.keeperFor(l, d); keeper != nil {
		return keeper
	}
	latest := r.wakerOf(l, d)
	if latest == nil {
		return nil
	}
	// What a goroutine did before its request began was for somebody else.
	if timed := latest.requestAt(l.segment.End); timed != nil && l.at < timed.Start() {
		return nil
	}
	next := &link{Step: Step{Role: Waker}, segment: r.segmentAt(latest, l.at), position: position{at: l.at}}
	if !next.segment.hasLap() {
		return nil
	}
	r.describe(next)
	if r.isIdle(next) {
		return r.timetableOf(next, latest)
	}
	byTimetable := next.State == probe.StateTimer && next.segment.lap.raw.Channel.Carries
	next.Asked = !byTimetable && r.wasAsked(latest, l)
	return next
}

// wasAsked reports whether the goroutine of latest waited for work until l's request woke it, as l's wait
// began. No other work was then ahead in its queue, as there is for one who cannot even send.
func (r *Reader) wasAsked(latest *lap, l *link) bool {
	own := l.segment.lap
	if l.Request == nil || own.raw.Channel.Sends {
		return false
	}
	if asked, known := r.asked[[2]*lap{latest, own}]; known {
		return asked
	}
	asked := false
	since := l.segment.Start.Add(-maxTick)
	for other := latest; other != nil && other.End >= since; other = r.earlier(other) {
		if waker := r.read(other.raw.Waker); waker != nil && waker.passedOn.Timed() == l.Request {
			asked = !other.raw.Channel.Sends
			break
		}
	}
	r.asked[[2]*lap{latest, own}] = asked
	return asked
}

// wakerOf returns a lap of the goroutine that ended l's wait, from when it did so. If none has, it
// is one of the goroutine that would have.
func (r *Reader) wakerOf(l *link, d *draw) *lap {
	own := l.segment.lap
	switch {
	case !l.GaveUp && !own.open:
		return r.read(own.raw.Waker)
	case own.raw.Channel.Sends:
		return r.receiverOf(l)
	}
	if child := r.childOf(l, d); child != nil {
		return child
	}
	return r.workerOf(l, d)
}

// isIdle reports whether a waker was only waiting for work. That is so if it was in no request, and
// its wait has not ended, or was ended by a request.
func (r *Reader) isIdle(l *link) bool {
	own := l.segment.lap
	if l.Request != nil || !mayBeIdle(l.State) || own.raw.Channel.Sends || r.keepersOf(l) != nil {
		return false
	}
	waker := r.read(own.raw.Waker)
	return waker == nil || waker.requestAt(l.segment.End) != nil
}

// timetableOf is for a waker that was idle. If it was a timer that at last ended that same wait, the waker
// collects work and does it in batches, and the timer is the cause. Otherwise nothing is known.
func (r *Reader) timetableOf(idle *link, latest *lap) *link {
	own := idle.segment.lap
	for l := latest; l != nil && l != own; l = r.earlier(l) {
		if l.raw.Stack != own.raw.Stack {
			continue
		}
		if l.raw.Waker != runtimelink.ByTimer {
			break
		}
		idle.State = probe.StateTimer
		return idle
	}
	return nil
}
