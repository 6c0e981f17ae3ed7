package logs

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace"
)

// picker chooses the records that get a line of their own in a quiet log. There are three reasons:
//
//   - It is a wait that gave up.
//   - It is an example: one of the first few of its kind, or the first for a while.
//   - It took twice as long as the slowest of its kind lately.
//
// Each reason has its own limit of bytes, so that a flood of one cannot silence the others. All are
// paid for from one share of the log's [budget].
type picker struct {
	kinds   map[lineKind]*history
	slowest peak // of all kinds

	budget                 *budget
	gaveUp, examples, slow clock.Limiter
}

// lineKind is what makes two lines say the same.
type lineKind struct {
	message, lock, outcome string
	level                  zerolog.Level
	site, holder           trace.Site
}

// history is what has been logged of one kind.
type history struct {
	credit  clock.Limiter // it earns a token a second, and an example costs exampleCost
	slowest peak
}

// The bytes that each reason may take at most: in a second, and in a burst.
const (
	examplesPerSecond, examplesBurst = 1500, 32_000
	gaveUpPerSecond, gaveUpBurst     = 1000, 12_000
	slowPerSecond, slowBurst         = 1000, 8_000
)

const (
	firstOfAKind = 3
	exampleEvery = 10 * time.Second
	exampleCost  = int(exampleEvery / time.Second)
	maxKinds     = 4096
)

func (p *picker) init(b *budget) {
	p.kinds = make(map[lineKind]*history)
	p.budget = b
	p.gaveUp.Init(gaveUpPerSecond, gaveUpBurst)
	p.examples.Init(examplesPerSecond, examplesBurst)
	p.slow.Init(slowPerSecond, slowBurst)
}

// candidate is a record, as far as the picker cares.
type candidate struct {
	kind     lineKind
	duration time.Duration
	gaveUp   bool
}

// candidateOf returns false for a record that is always logged.
func candidateOf(r trace.Record) (c candidate, ok bool) {
	switch r := r.(type) {
	case *trace.Wait:
		c.kind = lineKind{message: fields.Wait, lock: r.Lock.Name, outcome: fields.OutcomeOf(r.Err), site: r.Site()}
		if len(r.Blame) > 0 {
			c.kind.holder = r.Blame[0].Site()
		}
		c.duration = r.Duration
		c.gaveUp = r.Err != nil
	case *trace.Hold:
		c.kind = lineKind{message: fields.Hold, lock: r.Lock.Name, site: r.Site()}
		c.duration = r.Duration
	case *trace.Await:
		c.kind = lineKind{message: fields.Await, lock: r.Lock.Name, outcome: fields.OutcomeOf(r.Err), site: r.Site()}
		c.duration = r.Duration
	case *trace.Summary:
		c.kind = lineKind{message: fields.Summary, lock: r.Lock.Name, holder: r.Holder.Site()}
		c.duration = r.Waited
	default:
		return c, false
	}
	return c, true
}

// pick reports whether r gets a line. It asks for the line's size only if so.
func (p *picker) pick(r trace.Record, level zerolog.Level, size func() int) bool {
	c, ok := candidateOf(r)
	if !ok {
		return true
	}
	c.kind.level = level
	now := p.budget.now()
	limit := p.limitFor(c, now)
	if limit == nil || p.budget.records.left() <= 0 {
		return false
	}
	bytes := size()
	limit.Spend(now, bytes)
	p.budget.records.spend(bytes)
	p.remember(c, now)
	return true
}

// limitFor returns that of the first reason to log c which has any left, or nil.
func (p *picker) limitFor(c candidate, now clock.Instant) *clock.Limiter {
	h, known := p.kinds[c.kind]
	slowest := p.slowest
	if known {
		slowest = h.slowest
	}
	// Half of the examples' limit is kept for the first wait of each kind, which tells the most.
	reserve := 0.5
	if !known && c.kind.message == fields.Wait {
		reserve = 0
	}
	isExample := !known || h.hasEarnedExample(now)
	switch {
	case c.gaveUp && p.gaveUp.Left(now) > 0:
		return &p.gaveUp
	case isExample && p.examples.Left(now) > reserve:
		return &p.examples
	case c.duration > 2*slowest.duration && p.slow.Left(now) > 0:
		return &p.slow
	}
	return nil
}

func (h *history) hasEarnedExample(now clock.Instant) bool {
	const oneExample = 0.999 / firstOfAKind // of a full bucket, less a rounding error
	return h.credit.Left(now) >= oneExample
}

// remember notes a line. Whatever its reason, it serves as an example of its kind.
func (p *picker) remember(c candidate, now clock.Instant) {
	h := p.kinds[c.kind]
	if h == nil {
		if len(p.kinds) == maxKinds {
			clear(p.kinds)
		}
		h = new(history)
		h.credit.Init(1, firstOfAKind*exampleCost)
		p.kinds[c.kind] = h
	}
	if h.credit.Left(now) > 0 {
		h.credit.Spend(now, exampleCost)
	}
	h.slowest.note(c.duration)
	p.slowest.note(c.duration)
}

// peak is the longest duration that has been logged in the last minute, or else the latest.
type peak struct {
	duration time.Duration
	at       time.Time
}

func (p *peak) note(d time.Duration) {
	if d > p.duration || time.Since(p.at) > time.Minute {
		*p = peak{d, time.Now()}
	}
}
