package timeline

import (
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file finds the goroutines that no handle leads to: those that keep tokens, or have not yet
// released or replied. It searches the goroutines that are alive, and the laps of all.

// others is what a Reader has found in that way.
type others struct {
	live    []runtimelink.Live // nil until they are needed
	present map[int64]*lap

	recent      []lapHeading
	recentSince clock.Instant // recent has the laps that ended after this

	found       map[search]searchResult
	askedOfLock map[int64]bool
}

// lapHeading is what a search needs to know of a lap.
type lapHeading struct {
	runtimelink.Live
	handle runtimelink.Handle
	end    clock.Instant
}

// search picks goroutines by the one field that is set.
type search struct {
	id, creator int64
	keeps       runtimelink.TokenID
}

func (s search) matches(g *runtimelink.Live) bool {
	switch {
	case s.id != 0:
		return uint32(g.ID) == uint32(s.id) // a channel has only the low bits of its receiver
	case s.creator != 0:
		return g.Creator == s.creator
	}
	return g.Keeps.Operation() == s.keeps
}

type searchResult struct {
	laps  []*lap
	since clock.Instant
}

// maxStopped bounds the goroutines that one search stops.
const maxStopped = 512

// search returns the laps that ended after since, or go on, in no order.
func (r *Reader) search(s search, since clock.Instant) []*lap {
	if result, known := r.others.found[s]; known && result.since <= since {
		return result.laps
	}
	laps := r.presentLaps(s)
	recent := r.recentLaps(since)
	for i := range recent {
		if !s.matches(&recent[i].Live) {
			continue
		}
		if l := r.read(recent[i].handle); l != nil {
			laps = append(laps, l)
		}
	}
	if r.others.found == nil {
		r.others.found = make(map[search]searchResult)
	}
	r.others.found[s] = searchResult{laps, r.others.recentSince}
	return laps
}

// presentLaps returns the laps that are under way.
func (r *Reader) presentLaps(s search) (laps []*lap) {
	o := &r.others
	if o.present == nil {
		o.present = make(map[int64]*lap)
		runtimelink.Census(func(g runtimelink.Live) { o.live = append(o.live, g) })
	}
	for i := range o.live {
		g := &o.live[i]
		if !s.matches(g) || len(laps) == maxStopped {
			continue
		}
		l, known := o.present[g.ID]
		if !known {
			l = r.newLap(g.Present)
			o.present[g.ID] = l
		}
		if l != nil {
			l.open = l.woken == l.End
			laps = append(laps, l)
		}
	}
	return laps
}

func (r *Reader) recentLaps(since clock.Instant) []lapHeading {
	o := &r.others
	if o.recent != nil && o.recentSince <= since {
		return o.recent
	}
	age := clock.Now().Sub(since)
	o.recentSince = since.Add(-age) // twice as far, so that the next question need not begin again
	o.recent = []lapHeading{}
	var raw runtimelink.Interval
	runtimelink.Recent(func(h runtimelink.Handle) bool {
		if _, ok := h.Read(&raw); !ok || raw.Since == raw.Resumed {
			return true
		}
		end := r.instantOf(raw.Resumed)
		g := runtimelink.Live{ID: raw.Goroutine, Creator: raw.Creator, Keeps: raw.Keeps.Channel}
		o.recent = append(o.recent, lapHeading{g, h, end})
		return end > o.recentSince
	})
	return o.recent
}

// latestOf returns a goroutine's present lap. If it has ended, that is its last, unless that was before since.
func (r *Reader) latestOf(goroutine int64, since clock.Instant) (latest *lap) {
	if !runtimelink.Patched {
		return nil
	}
	if l := r.others.present[goroutine]; l != nil {
		return l
	}
	if laps := r.presentLaps(search{id: goroutine}); len(laps) > 0 {
		return laps[0]
	}
	for _, l := range r.search(search{id: goroutine}, since) {
		if latest == nil || l.End > latest.End {
			latest = l
		}
	}
	return latest
}

func (o *others) isFirstLookAtLocks(goroutine int64) bool {
	if o.askedOfLock == nil {
		o.askedOfLock = make(map[int64]bool)
	}
	asked := o.askedOfLock[goroutine]
	o.askedOfLock[goroutine] = true
	return !asked
}

// receiverOf returns the latest lap of the goroutine that last emptied the channel which l was sending to.
func (r *Reader) receiverOf(l *link) *lap {
	own := &l.segment.lap.raw
	if own.Channel.Receiver == 0 || own.Channel.Receiver == uint32(own.Goroutine) {
		return nil
	}
	return r.latestOf(int64(own.Channel.Receiver), l.segment.Start)
}

// childOf draws one of the goroutines that l's has started in its request, and that were still in the
// program's code when its wait ended. Outside a request, only a WaitGroup is taken to wait for those.
func (r *Reader) childOf(l *link, d *draw) *lap {
	own := l.segment.lap
	if l.Request == nil && l.State != probe.StateWaitGroup {
		return nil
	}
	// A child that gave up with its parent has no lap beyond that.
	nearEnd := l.segment.End.Add(-min(maxTick, l.segment.Duration()/2))
	var children []*lap
	for _, child := range r.search(search{creator: own.raw.Goroutine}, nearEnd) {
		sameRequest := child.passedOn.Timed() == own.passedOn.Timed()
		if sameRequest && child.Contains(nearEnd) && r.stacks.of(&child.raw.Stack).user >= 0 {
			children = append(children, child)
		}
	}
	if len(children) == 0 {
		return nil
	}
	return children[d.among(len(children))]
}

// workerOf is for a request that has sent to a queue, and then waited for the first value of another channel:
// its reply, by all signs. It draws one of the queue's workers that were busy throughout. If others were
// idle, the job has been taken, and it is only known by whom if just one was busy.
func (r *Reader) workerOf(l *link, d *draw) *lap {
	own := &l.segment.lap.raw
	if l.Request == nil || !own.Keeps.Channel.IsSend() || !own.Channel.Carries || own.Channel.Receiver != 0 {
		return nil
	}
	taking := own.Keeps.Channel.Undoing()
	laps := r.search(search{keeps: taking}, l.segment.Start)
	idle := make(map[int64]bool)
	for _, other := range laps {
		if other.raw.Channel.ID == taking && other.woken.Sub(l.segment.Start) > maxTick {
			idle[other.raw.Goroutine] = true
		}
	}
	var busy []*lap
	for _, other := range laps {
		if other.raw.Keeps.Channel.IsJob() && other.Contains(l.at) && !idle[other.raw.Goroutine] {
			busy = append(busy, other)
		}
	}
	if len(busy) == 0 || len(busy) > 1 && len(idle) > 0 {
		return nil
	}
	return busy[d.among(len(busy))]
}

// keepersOf returns the laps of those who had the tokens of the channel that l was blocked on. It
// returns nil if that is no channel of tokens.
func (r *Reader) keepersOf(l *link) (keepers []*lap) {
	channel := &l.segment.lap.raw.Channel
	undoneBy := channel.Side.UndoneBy()
	if channel.ID == 0 || undoneBy == runtimelink.Stranger {
		return nil
	}
	for _, other := range r.search(search{keeps: channel.ID}, l.segment.Start) {
		keeps := other.raw.Keeps.Channel
		hasToken := keeps.Operation() == channel.ID && keeps.Handed() == (undoneBy == runtimelink.ItsChild)
		wantsOne := other.raw.Channel.ID == channel.ID
		if hasToken && !wantsOne && other.Contains(l.at) {
			keepers = append(keepers, other)
		}
	}
	// If none has ever been given back, it might be a queue whose reader has not begun.
	if undoneBy == runtimelink.Nobody && (channel.Sends && !channel.Plain || !isMost(keepers, channel)) {
		return nil
	}
	return keepers
}

func isMost(keepers []*lap, of *runtimelink.Channel) bool { return 2*len(keepers) > int(of.Capacity) }

// keeperFor draws one of those, or returns nil. Brief holds are only sampled, so at any one moment a few
// keepers may be missing. If most are, those that are known get only their own share.
func (r *Reader) keeperFor(l *link, d *draw) *link {
	keepers := r.keepersOf(l)
	if keepers == nil {
		return nil
	}
	next := &link{Step: Step{Role: Keeper}, position: position{at: l.at}}
	channel := &l.segment.lap.raw.Channel
	if !isMost(keepers, channel) && !d.falls(float64(len(keepers))/float64(channel.Capacity)) {
		return next
	}
	keeper := keepers[d.among(len(keepers))]
	next.segment = keeper.segmentAt(l.at)
	next.Site = r.takerIn(r.stackOf(&next.segment), keeper.raw.Keeps.Site)
	r.describe(next)
	return next
}

// takerIn returns the program's function that took a token, if a stack is still in that. A library or a
// helper will have returned.
func (r *Reader) takerIn(calls *stack, site uint32) callsite.Frame {
	taken := r.stacks.of(&runtimelink.Offsets{site}).Stack
	i := slices.IndexFunc(taken, func(f callsite.Frame) bool {
		return f.InMainModule() && fact.IndexOfFunction(calls.Stack, f.Function) >= 0
	})
	if i < 0 {
		return callsite.Frame{}
	}
	return taken[i]
}
