// Package page serves /debug/locks: one self-contained document, and the JSON that it polls for.
//
// The sink keeps a bounded history, on its own goroutine. A request runs on the server's goroutine. It
// copies that history, asks the observer which locks have waiters now, and only then encodes and writes,
// so no client can hold the sink up. The package touches nothing of the program's.
//
// The scripts in assets lay out that JSON. Sentences that explain a finding come ready-made from package prose.
package page

import (
	"slices"
	"sync"
	"time"

	"github.com/lockspan/lockspan/trace"
)

// Page keeps what the page shows of the past.
type Page struct {
	describe describer
	now      func() time.Time
	started  time.Time

	mu        sync.Mutex
	ranking   ranking
	waits     waitLog
	summaries summaryLog
	alerts    alertLog
	losses    lossLog
	stopped   bool
}

// New returns an empty page. If jaegerURL is not empty, trace ids link to it.
func New(jaegerURL string) *Page {
	return &Page{describe: newDescriber(jaegerURL), now: time.Now, started: time.Now(), ranking: make(ranking)}
}

// Sink feeds p.
func (p *Page) Sink() trace.Sink { return trace.Sink{Handle: p.handle, Wants: shown} }

func shown(r trace.Record) bool {
	switch r.(type) {
	case *trace.Totals, *trace.Wait, *trace.Summary, *trace.Deadlock, *trace.Stall, *trace.Order:
		return true
	}
	return false
}

func (p *Page) handle(r trace.Record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch r := r.(type) {
	case *trace.Totals:
		p.ranking.add(r.Locks, p.now().Sub(p.started))
		p.losses.add(r.Dropped)
		p.stopped = r.Final
	case *trace.Wait:
		p.waits.add(p.describe.wait(r))
		p.alerts.waitEnded(r)
	case *trace.Summary:
		if r.Waits > 0 {
			p.summaries.add(p.describe.summary(r))
		}
	case *trace.Deadlock:
		if len(r.Cycle) > 0 {
			p.alerts.addDeadlock(p.describe.deadlock(r))
		}
	case *trace.Stall:
		if len(r.Waiters) > 0 {
			p.alerts.addStall(p.describe.stall(r))
		}
	case *trace.Order:
		if len(r.Cycle) > 0 {
			p.alerts.addOrder(p.describe.order(r))
		}
	}
}

// snapshot reads the past before the present. In the other order, a deadlock
// reported in between would be missing from the queues and look ended.
func (p *Page) snapshot(contended func() []trace.Contention) snapshot {
	s := p.history()
	queues := present{now: s.Now, stopped: s.Stopped}
	if !s.Stopped {
		queues.contended = contended()
	}
	s.Locks = rank(s.Locks, queues)
	s.Contended = p.describe.contended(queues.contended)
	for i := range s.Deadlocks {
		s.Deadlocks[i].State = queues.stateOfDeadlock(&s.Deadlocks[i])
	}
	for i := range s.Stalls {
		s.Stalls[i].State = queues.stateOfStall(&s.Stalls[i])
	}
	return s
}

// history copies what the sink has kept.
func (p *Page) history() snapshot {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	return snapshot{
		Now:             now,
		Started:         p.started,
		Stopped:         p.stopped,
		HistogramBounds: each(bounds, len(bounds), func(d time.Duration) millis { return millis(d) }),
		Locks:           p.ranking.copy(now.Sub(p.started)),
		Waits:           p.waits.copy(),
		Summaries:       p.summaries.copy(),
		Deadlocks:       newestFirst(p.alerts.deadlocks),
		Stalls:          newestFirst(p.alerts.stalls),
		Orders:          newestFirst(p.alerts.orders),
		Dropped:         append([]loss{}, p.losses...),
	}
}

func newestFirst[T any](oldestFirst []T) []T {
	out := append([]T{}, oldestFirst...)
	slices.Reverse(out)
	return out
}
