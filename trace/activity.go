package trace

import (
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/blame"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// A Blame says what its holder was doing meanwhile. To know that, the collector samples the stacks
// of holders while somebody waits for them, as a profiler would. Only a build by "lockspan go"
// can stop one goroutine for that.

const (
	// A wait of 100 ms meets at least one sample.
	sampleAfter    = 20 * time.Millisecond
	sampleInterval = 35 * time.Millisecond

	maxSampledAtOnce  = 16
	maxSamplesPerHold = 16
	maxSampledHolds   = 1024
	maxActivityCalls  = 12
)

// holderSamples has the latest samples of each hold, oldest first.
type holderSamples map[holdID][]holderSample

type holdID struct {
	lock      *probe.Lock
	goroutine int64

	// These tell a permit that has leaked from those that its goroutine takes later.
	stack    callsite.Stack
	acquired callsite.Packed
}

func idOfHold(lock *probe.Lock, who *fact.Holder) holdID {
	if lock.Traits().Foreign {
		return holdID{lock, who.Goroutine, who.Stack, who.Acquired}
	}
	return holdID{lock: lock, goroutine: who.Goroutine}
}

type holderSample struct {
	fact.Interval // in which it was taken
	status        string
	calls         []callsite.Frame // down to the one that acquired; nil if the holder was not in that
}

// sampleHolders samples some, if there is time for that.
func (c *collector) sampleHolders() {
	began := clock.Now()
	if !c.pace.activeSamples.Allows(began) {
		return
	}
	inTurn(&c.pace.allSamples, func(scope capture.Scope) {
		c.sampleHoldersOf(c.capture.Locks(scope, began.Add(-sampleAfter)))
		if scope == capture.Active {
			c.pace.activeSamples.Spend(began)
		}
	})
}

// sampleHoldersOf takes those whose last sample is oldest.
func (c *collector) sampleHoldersOf(locks []*fact.LockSnapshot) {
	type target struct {
		lock       *probe.Lock
		who        *fact.Holder
		lastSample clock.Instant
	}
	var targets []target
	for _, s := range locks {
		for _, who := range worthSampling(s) {
			targets = append(targets, target{s.Lock, who, c.samples.lastAt(idOfHold(s.Lock, who))})
		}
	}
	sort.SliceStable(targets, func(i, j int) bool { return targets[i].lastSample < targets[j].lastSample })

	for _, t := range targets[:min(len(targets), maxSampledAtOnce)] {
		var sample holderSample
		sample.Start = clock.Now()
		seen := graph.Sample(t.who.Goroutine)
		sample.End = clock.Now()
		if i := seen.IndexOf(t.who.Frames()); i >= 0 && c.capture.StillHolds(t.lock, t.who) {
			sample.status = seen.Status
			sample.calls = seen.Stack[:i+1]
		}
		c.samples.add(idOfHold(t.lock, t.who), sample)
	}
}

// worthSampling leaves out the holders whose goroutines are at other work. Of a large
// pool it keeps those that a wait would name: the oldest few with each stack.
func worthSampling(s *fact.LockSnapshot) (holders []*fact.Holder) {
	large := s.Lock.Traits().Foreign && len(s.Holders) > maxSampledAtOnce
	withStack := make(map[callsite.Stack]int)
	for _, who := range s.Holders {
		withStack[who.Stack]++
		if large && withStack[who.Stack] > blame.MaxNamed {
			continue
		}
		now := fact.Activity{Request: follow.Running(who.Goroutine, follow.Inheritance{})}
		if who.StillWorking(now) != fact.No {
			holders = append(holders, who)
		}
	}
	return holders
}

func (all holderSamples) lastAt(hold holdID) clock.Instant {
	if samples := all[hold]; len(samples) > 0 {
		return samples[len(samples)-1].End
	}
	return 0
}

func (all *holderSamples) add(hold holdID, sample holderSample) {
	if len(*all) == maxSampledHolds { // no wait that is still to be described needs the old ones
		maps.DeleteFunc(*all, func(h holdID, _ []holderSample) bool { return sample.End.Sub(all.lastAt(h)) > keepBackFor })
	}
	if *all == nil || len(*all) == maxSampledHolds {
		*all = make(holderSamples)
	}
	samples := (*all)[hold]
	if len(samples) == maxSamplesPerHold {
		samples = slices.Delete(samples, 0, 1)
	}
	(*all)[hold] = append(samples, sample)
}

// mostCommon returns what a holder was most often seen to do in an interval of its hold.
func (all holderSamples) mostCommon(hold holdID, during fact.Interval) (status string, calls []Site) {
	var samples []holderSample
	for _, s := range all[hold] {
		if s.calls != nil && during.Start <= s.Start && s.End <= during.End {
			samples = append(samples, s)
		}
	}
	var common holderSample
	most := 0
	for _, s := range samples {
		alike := 0
		for _, other := range samples {
			if other.status == s.status && slices.Equal(other.calls, s.calls) {
				alike++
			}
		}
		if alike > most {
			common = s
			most = alike
		}
	}
	outermost := common.calls[max(0, len(common.calls)-maxActivityCalls):]
	return clean(common.status, maxName), sites(outermost)
}
