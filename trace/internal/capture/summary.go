package capture

import (
	"encoding/binary"
	"sync"
	"sync/atomic"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Each trace has a budget of MaxPerTrace records. What it has beyond that, and its waits that
// are shorter than MinWait, are added up in a summary, which the collector takes when it is due.
//
// The budgets are in a set-associative table of a fixed size, like a processor's cache: a trace's
// id picks a set, and within the set the trace that has been quiet for longest makes room.

const (
	budgetsPerSet = 8

	// MaxTraces is how many traces have a budget at a time.
	MaxTraces = len(admission{}.budgets) * budgetsPerSet

	// A summary is due this long after its first record, doubled for each summary that
	// its trace has already had.
	summaryDelay = time.Second
	maxDoublings = 12
)

type budgetSet struct {
	mu         sync.Mutex
	budgets    *[budgetsPerSet]budget // made on first need
	hasSummary atomic.Bool            // one of them has a summary in the making
	_          runtimelink.CacheLinePad
}

type budget struct {
	trace     oteltrace.TraceID
	records   int // that it has had
	summaries int // likewise
	lastUsed  clock.Instant

	summary fact.Summary  // in the making, if due is set
	due     clock.Instant // when that is to be sent
	overCap bool          // it has more in it than short waits
}

// summarize charges c to its trace's budget, and reports whether it went into the summary.
func (a *admission) summarize(c *candidate, short bool, mainHolder func() *fact.Holder) bool {
	id := c.request.Span.TraceID()
	folded := binary.BigEndian.Uint64(id[:8]) ^ binary.BigEndian.Uint64(id[8:])
	set := &a.budgets[spread(folded, len(a.budgets))]
	set.mu.Lock()
	defer set.mu.Unlock()

	b := set.placeFor(id)
	if b.trace != id {
		if evicted := a.takeSummary(b, c.End); evicted != nil {
			a.inbox.send(c.goroutine, evicted)
		}
		*b = budget{trace: id}
	}
	b.lastUsed = c.End
	if !short && b.records < a.limits.MaxPerTrace {
		b.records++
		return false
	}
	b.add(c, mainHolder)
	b.overCap = b.overCap || !short
	if !set.hasSummary.Load() {
		set.hasSummary.Store(true)
		a.inbox.Wake()
	}
	return true
}

// placeFor returns the trace's budget, or else the one that was used least recently.
func (s *budgetSet) placeFor(id oteltrace.TraceID) *budget {
	if s.budgets == nil {
		s.budgets = new([budgetsPerSet]budget)
	}
	oldest := &s.budgets[0]
	for i := range s.budgets {
		b := &s.budgets[i]
		if b.trace == id {
			return b
		}
		if b.lastUsed < oldest.lastUsed {
			oldest = b
		}
	}
	return oldest
}

// add counts c in the summary.
func (b *budget) add(c *candidate, mainHolder func() *fact.Holder) {
	if b.due == 0 {
		b.due = c.End.Add(summaryDelay << min(b.summaries, maxDoublings))
		b.summaries++
	}
	s := &b.summary
	if s.Lock == nil {
		*s = fact.Summary{Request: c.request, Lock: c.lock, Interval: c.Interval}
	}
	s.Interval = s.Including(c.Interval)
	switch c.record {
	case holdRecord:
		s.Holds++
	case awaitRecord:
		s.Awaits++
	case waitRecord:
		s.Waits++
		s.Waited += c.Duration()
		if c.Duration() > s.Longest {
			s.Longest = c.Duration()
			s.Lock = c.lock
			s.Holder = fact.Actor{}
			if h := mainHolder(); h != nil {
				s.Holder = h.Actor
			}
		}
	}
}

// takeSummary returns b's summary and begins another, or returns nil if it is not to be
// sent. Short waits that add up to less than one long one stay for the next.
func (a *admission) takeSummary(b *budget, now clock.Instant) *fact.Summary {
	b.due = 0
	onlyShortWaits := !b.overCap
	if onlyShortWaits && (b.summary.Waits == 0 || b.summary.Waited < a.limits.MinWait) {
		return nil
	}
	sampled := b.summary.Request.Span.IsSampled()
	slow := b.summary.Waited >= a.limits.SlowWait

	var taken *fact.Summary
	if onlyShortWaits && !a.takeToken(now, sampled, slow, false) {
		a.inbox.drop(0, Refused(sampled, slow))
	} else {
		copied := b.summary
		taken = &copied
	}
	b.summary = fact.Summary{}
	b.overCap = false
	return taken
}

// DueSummaries takes up to most of the summaries that are due, or with all, of any age.
// It reports whether others are left. It is for the collector.
func (a *admission) DueSummaries(now clock.Instant, all bool, most int) (due []*fact.Summary, left bool) {
	for i := range a.budgets {
		set := &a.budgets[i]
		if !set.hasSummary.Load() {
			continue
		}
		set.mu.Lock()
		leftInSet := false
		for j := range set.budgets {
			b := &set.budgets[j]
			if b.due == 0 {
				continue
			}
			if early := !all && b.due > now; early || len(due) >= most {
				leftInSet = true
				continue
			}
			if s := a.takeSummary(b, now); s != nil {
				due = append(due, s)
			}
		}
		set.hasSummary.Store(leftInSet)
		set.mu.Unlock()
		left = left || leftInSet
	}
	return due, left
}
