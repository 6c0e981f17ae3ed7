package trace

import (
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file divides the delay in a tally among its causes.
//
// A tally's Sites count all the delay behind each holder, but know nothing of chains. Only the waits that
// have a record do, and the rate limit may have cost some of those. So the records are a sample: for each
// holder, the tally carries how much delay they blamed on it, and how much of that it only passed on to
// each cause. A wait's record and its count can fall into different Totals, so the sample is scaled up to
// the Sites only when the causes are asked for, after any tallies have been added.

// CauseTally is delay that is due to one critical section.
type CauseTally struct {
	Site Site   // as in a [SiteTally]
	Lock string // the name of the lock that was held there

	// Via is empty if Site held the tally's own lock. Otherwise it is the function of one of the tally's
	// Sites, which only passed the delay on: it was waiting, and Site was at the end of its chain.
	Via string

	DelayCaused time.Duration
}

// Causes divides the delay of t's Sites among those who are the [Wait.Cause] of it, largest first.
//
// The parts that were passed on are estimates, from the waits that had a record. They are best
// asked of a sum of several tallies: see [Tally.Add].
func (t *Tally) Causes() (causes []CauseTally) {
	recordable := t.Waits.shareAbove(t.chains.minWait)
	for _, s := range t.Sites {
		own := s.DelayCaused
		for _, passed := range t.chains.estimate(s, recordable) {
			causes = append(causes, passed)
			own -= passed.DelayCaused
		}
		if own > 0 {
			causes = append(causes, CauseTally{Site: s.Site, Lock: t.Name, DelayCaused: own})
		}
	}
	sort.SliceStable(causes, func(i, j int) bool { return causes[i].DelayCaused > causes[j].DelayCaused })
	return causes
}

// shareAbove returns the part of the total that is in buckets which reach beyond least.
func (h Histogram) shareAbove(least time.Duration) float64 {
	var above, total float64
	for _, b := range h {
		total += float64(b.Sum)
		if b.Index >= len(fact.Bounds) || fact.Bounds[b.Index] > least {
			above += float64(b.Sum)
		}
	}
	return above / max(total, 1)
}

// chainSample is what the records of some waits say about their holders' chains.
type chainSample struct {
	holders []blamedHolder
	minWait time.Duration // no shorter wait has a record
}

// blamedHolder is the part of a sample that is about one function.
type blamedHolder struct {
	function string
	blamed   time.Duration
	passed   []CauseTally // the parts of blamed that are due to others
}

// maxCauses bounds the causes behind one holder.
const maxCauses = 16

// addWait takes the record of a wait that was at least minWait long.
func (c *chainSample) addWait(w *Wait, minWait time.Duration) {
	c.minWait = minWait
	for i := range w.Blame {
		b := &w.Blame[i]
		function := b.Site().Function
		if function == "" {
			continue
		}
		h := c.holder(function)
		h.blamed += b.Share
		last, _ := w.causeBehind(b)
		passed := min(b.timeBlocked(), b.Share)
		if last != nil && last.By.Site().Function != "" && passed > 0 {
			h.addPassed(CauseTally{Site: last.By.Site(), Lock: last.Lock.Name, Via: function, DelayCaused: passed})
		}
	}
}

func (c *chainSample) add(more *chainSample) {
	c.minWait = max(c.minWait, more.minWait)
	for _, other := range more.holders {
		h := c.holder(other.function)
		h.blamed = addDurations(h.blamed, other.blamed)
		for _, passed := range other.passed {
			h.addPassed(passed)
		}
	}
}

// find returns nil if no record has blamed the function.
func (c *chainSample) find(function string) *blamedHolder {
	i := slices.IndexFunc(c.holders, func(h blamedHolder) bool { return h.function == function })
	if i < 0 {
		return nil
	}
	return &c.holders[i]
}

// holder is find, but adds a function that is missing.
func (c *chainSample) holder(function string) *blamedHolder {
	if h := c.find(function); h != nil {
		return h
	}
	c.holders, _ = makeRoom(c.holders, maxSites, func(h blamedHolder) time.Duration { return h.blamed })
	c.holders = append(c.holders, blamedHolder{function: function})
	return &c.holders[len(c.holders)-1]
}

func (h *blamedHolder) addPassed(more CauseTally) {
	for i := range h.passed {
		if p := &h.passed[i]; p.Site.Function == more.Site.Function && p.Lock == more.Lock {
			p.DelayCaused = addDurations(p.DelayCaused, more.DelayCaused)
			return
		}
	}
	h.passed, _ = makeRoom(h.passed, maxCauses, func(p CauseTally) time.Duration { return p.DelayCaused })
	h.passed = append(h.passed, more)
}

// estimate returns the parts of a site's delay that it only passed on. The records stand for all the
// waits that were long enough to have one, which make up the recordable share of the whole.
func (c *chainSample) estimate(s SiteTally, recordable float64) (parts []CauseTally) {
	h := c.find(s.Site.Function)
	if h == nil {
		return nil
	}
	caused, blamed := float64(s.DelayCaused), float64(h.blamed)

	// They stand for at least what they blamed themselves, and at most what the site caused.
	represented := max(caused*recordable, blamed)
	represented = min(represented, caused)
	for _, p := range h.passed {
		p.DelayCaused = time.Duration(represented * float64(p.DelayCaused) / blamed)
		parts = append(parts, p)
	}
	return parts
}
