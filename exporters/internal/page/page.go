// Package page serves /debug/locks: one self-contained document, and the JSON that it polls for.
//
// The sink keeps a bounded history, on its own goroutine. A request runs on the server's goroutine. It
// copies that history, asks the observer which locks have waiters now, and only then encodes and writes,
// so no client can hold the sink up. The package touches nothing of the program's.
//
// The scripts in assets lay out that JSON. Sentences that explain a finding come ready-made, from
// packages prose and routes.
package page

import (
	"slices"
	"sync"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// Config says what a page needs to know of the settings.
type Config struct {
	JaegerURL   string // if it is not empty, trace ids link to it
	SlowRequest time.Duration
}

// Page keeps what the page shows of the past.
type Page struct {
	describe    describer
	slowRequest time.Duration
	now         func() time.Time
	inForce     func(hang) bool
	started     time.Time

	mu        sync.Mutex
	history   history
	requests  requestLog
	traced    tracedSet
	waits     waitLog
	summaries summaryLog
	alerts    alertLog
	stopped   bool
}

// New returns an empty page.
func New(config Config) *Page {
	return &Page{
		describe:    newDescriber(config.JaegerURL),
		slowRequest: config.SlowRequest,
		now:         time.Now,
		inForce:     hang.InForce,
		started:     time.Now(),
	}
}

// Sink feeds p.
func (p *Page) Sink() trace.Sink { return trace.Sink{Handle: p.handle, Wants: shown} }

func shown(r trace.Record) bool {
	switch r := r.(type) {
	case *trace.Request:
		return r.Slow || r.Stuck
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
		p.history.addTotals(r, p.now().Sub(p.started))
		p.stopped = r.Final
	case *trace.Request:
		now := p.now()
		kept := p.requests.add(r, now)
		p.history.addRequest(kept, now.Sub(p.started))
	case *trace.Wait:
		p.waits.add(p.describe.wait(r))
	case *trace.Summary:
		if r.Waits > 0 {
			p.summaries.add(p.describe.summary(r))
		}
	case *trace.Deadlock:
		if len(r.Cycle) > 0 {
			p.alerts.addDeadlock(p.describe.deadlock(r), p.inForce)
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

// snapshot joins the past and the present.
func (p *Page) snapshot(contended func() []trace.Contention) snapshot {
	s, sums := p.past()
	var queues []trace.Contention
	if !s.Stopped {
		queues = contended()
	}
	s.Locks = rank(sums.sinceStart.locks, sums.lastMinute.locks, queues)
	s.Contended = p.describe.contended(queues)
	for i := range s.Deadlocks {
		s.Deadlocks[i].State = p.stateOf(s.Deadlocks[i].hang, s.Stopped)
	}
	for i := range s.Stalls {
		s.Stalls[i].State = p.stateOf(s.Stalls[i].hang, s.Stopped)
	}

	describe := p.describe
	describe.traced = sums.traced
	all := routeDescriber{describe, &sums.sinceStart, &sums.requests, time.Time{}}
	recent := routeDescriber{describe, &sums.lastMinute, &sums.requests, s.Now.Add(-time.Minute)}
	s.Verdict, s.Routes = all.verdictAndRoutes(p.slowRequest)
	s.RecentVerdict, s.RecentRoutes = recent.verdictAndRoutes(p.slowRequest)
	s.Dropped = append([]loss{}, sums.sinceStart.losses...)
	s.RecentDropped = append([]loss{}, sums.lastMinute.losses...)
	s.Scope = scope(runtimelink.Patched, fields.Untouched(), p.slowRequest)
	s.WhyUnexplained = whyUnexplained(runtimelink.Patched)
	return s
}

// sums is a copy of what has yet to be ranked and described. That is done without the mutex.
type sums struct {
	sinceStart, lastMinute period
	requests               requestLog
	traced                 tracedSet
}

// past copies what the sink has kept.
func (p *Page) past() (snapshot, sums) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	copied := sums{requests: p.requests.copy(now, p.stopped), traced: p.traced.copy()}
	copied.sinceStart, copied.lastMinute = p.history.copy(now.Sub(p.started))
	return snapshot{
		Now:             now,
		Started:         p.started,
		Stopped:         p.stopped,
		SlowRequest:     millis(p.slowRequest),
		HistogramBounds: each(bounds, len(bounds), func(d time.Duration) millis { return millis(d) }),
		Waits:           p.waits.copy(),
		Summaries:       p.summaries.copy(),
		Deadlocks:       newestFirst(p.alerts.deadlocks),
		Stalls:          newestFirst(p.alerts.stalls),
		Orders:          newestFirst(p.alerts.orders),
	}, copied
}

func newestFirst[T any](oldestFirst []T) []T {
	out := append([]T{}, oldestFirst...)
	slices.Reverse(out)
	return out
}
