package trace

import (
	"sync"
	"sync/atomic"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
)

const (
	// A trace's count is forgotten after between one and two times this many
	// other traces have had records.
	tracesPerGeneration = 4096

	// A summary is due this long after its first record, doubled for each
	// summary that its trace has already had.
	summaryDelay = time.Second

	// All summaries in the making fit into a sink's queue at once.
	maxSummarizing = queueSize / 2

	eventsPerSecond = 2000
)

// admission decides which waits, holds and awaits get a record.
type admission struct {
	records, events rateLimiter
	maxPerTrace     int

	mu            sync.Mutex
	recent, older map[oteltrace.TraceID]*traceBudget
	summarizing   map[*traceBudget]struct{}
}

type traceBudget struct {
	used      int
	summaries int
	excess    *excess
}

// excess is a Summary in the making.
type excess struct {
	Summary
	lock            *aqs.Handle
	start, end, due clock.Instant
}

// candidate is a record that may be made.
type candidate struct {
	class      recordClass
	lock       *aqs.Handle
	who        *actor
	start, end clock.Instant
}

type recordClass uint8

const (
	classWait recordClass = iota
	classHold
	classAwait
)

func (a *admission) init(config Config) {
	a.records.init(config.RateLimit, config.RateLimit)
	a.events.init(eventsPerSecond, eventsPerSecond)
	a.maxPerTrace = config.MaxPerTrace
	a.recent = make(map[oteltrace.TraceID]*traceBudget)
	a.summarizing = make(map[*traceBudget]struct{})
}

// admit applies the cap before the rate limit, so that one request cannot use
// up the records of all the others.
func (o *Observer) admit(c candidate) bool {
	switch o.admission.applyCap(c) {
	case summarized:
		o.wakeCollector()
		return false
	case overflowed:
		o.CountLoss(lossQueueFull, 1, nil)
		return false
	}
	urgent := c.who.request.IsSampled() || c.class != classAwait && c.end.Sub(c.start) >= o.config.SlowWait
	if o.admission.records.allow(c.end, urgent) {
		return true
	}
	if urgent || c.class != classAwait { // an idle worker is nothing to report
		o.CountLoss(lossRateLimit, 1, nil)
	}
	return false
}

// capOutcome is what the cap per trace makes of a candidate.
type capOutcome uint8

const (
	withinCap capOutcome = iota
	summarized
	overflowed // too many traces have a summary in the making
)

func (a *admission) applyCap(c candidate) capOutcome {
	if a.maxPerTrace == 0 || !c.who.request.IsValid() {
		return withinCap
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	b := a.budget(c.who.request.TraceID())
	if b.used < a.maxPerTrace {
		b.used++
		return withinCap
	}
	if b.excess == nil {
		if len(a.summarizing) == maxSummarizing {
			return overflowed
		}
		b.excess = &excess{lock: c.lock, start: c.start, due: c.end.Add(summaryDelay << min(b.summaries, 12))}
		b.excess.Request = c.who.request
		b.summaries++
		a.summarizing[b] = struct{}{}
	}
	b.excess.add(c)
	return summarized
}

func (a *admission) budget(id oteltrace.TraceID) *traceBudget {
	if b := a.recent[id]; b != nil {
		return b
	}
	b := a.older[id]
	if b == nil {
		b = new(traceBudget)
	}
	if len(a.recent) == tracesPerGeneration {
		a.recent, a.older = make(map[oteltrace.TraceID]*traceBudget), a.recent
	}
	a.recent[id] = b
	return b
}

func (e *excess) add(c candidate) {
	e.start, e.end = min(e.start, c.start), max(e.end, c.end)
	switch c.class {
	case classHold:
		e.Holds++
	case classAwait:
		e.Awaits++
	case classWait:
		d := c.end.Sub(c.start)
		e.Waits++
		e.Waited += d
		if d > e.Longest {
			e.Longest, e.lock = d, c.lock
		}
	}
}

func (a *admission) dueSummaries(all bool) (due []*Summary, left bool) {
	var taken []*excess
	now := clock.Now()
	a.mu.Lock()
	for b := range a.summarizing {
		if all || b.excess.due <= now {
			taken = append(taken, b.excess)
			b.excess = nil
			delete(a.summarizing, b)
		}
	}
	left = len(a.summarizing) > 0
	a.mu.Unlock()

	for _, e := range taken {
		e.Lock, e.Start, e.Duration = describeLock(e.lock), clock.NewWall().Time(e.start), e.end.Sub(e.start)
		due = append(due, &e.Summary)
	}
	return due, left
}

// rateLimiter is a token bucket kept as one number: when it will be full again.
type rateLimiter struct {
	perToken, capacity time.Duration
	fullAt             atomic.Int64
}

func (r *rateLimiter) init(perSecond, burst int) {
	if perSecond > 0 {
		r.perToken = time.Second / time.Duration(perSecond)
		r.capacity = r.perToken * time.Duration(burst)
	}
}

// allow takes a token. Only an urgent caller may have the second half of them.
func (r *rateLimiter) allow(now clock.Instant, urgent bool) bool {
	if r.perToken == 0 {
		return true
	}
	capacity := r.capacity
	if !urgent {
		capacity = max(capacity/2, r.perToken)
	}
	for {
		fullAt := r.fullAt.Load()
		next := max(clock.Instant(fullAt), now).Add(r.perToken)
		if next.Sub(now) > capacity {
			return false
		}
		if r.fullAt.CompareAndSwap(fullAt, int64(next)) {
			return true
		}
	}
}
