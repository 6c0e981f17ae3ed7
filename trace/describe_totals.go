package trace

import (
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// This file builds Totals, on the collector's goroutine.

// nameSet bounds the names in Totals, and so the cardinality of metrics.
type nameSet map[string]struct{}

const (
	maxNames  = 256
	otherName = fact.OtherName
)

// admit returns name, or otherName if there is no room for it.
func (s *nameSet) admit(name string) string {
	if _, ok := (*s)[name]; ok {
		return name
	}
	if len(*s) == maxNames {
		return otherName
	}
	if *s == nil {
		*s = make(nameSet)
	}
	(*s)[name] = struct{}{}
	return name
}

// quietWaiters counts the waiters of the quiet locks, which most sweeps do not visit.
type quietWaiters struct {
	byLock map[*probe.Lock]quietQueue
	byName map[string]int
}

type quietQueue struct {
	name    string
	waiting int
}

func (w *quietWaiters) add(lock *probe.Lock, name string, waiting int) {
	if w.byLock == nil {
		w.byLock = make(map[*probe.Lock]quietQueue)
		w.byName = make(map[string]int)
	}
	w.byLock[lock] = quietQueue{name, waiting}
	w.byName[name] += waiting
}

func (w *quietWaiters) remove(lock *probe.Lock) {
	q, ok := w.byLock[lock]
	if !ok {
		return
	}
	delete(w.byLock, lock)
	w.byName[q.name] -= q.waiting
	if w.byName[q.name] == 0 {
		delete(w.byName, q.name)
	}
}

// totalsState merges the tallies of locks that have the same name, from one Totals to the next.
type totalsState struct {
	names  nameSet
	quiet  quietWaiters
	byName map[string]*Tally

	routeNames nameSet
	routes     map[string]*RouteTally
}

// route returns the tally for a name that has been cleaned.
func (s *totalsState) route(name string) *RouteTally {
	name = s.routeNames.admit(name)
	if s.routes == nil {
		s.routes = make(map[string]*RouteTally)
	}
	if s.routes[name] == nil {
		s.routes[name] = &RouteTally{Name: name}
	}
	return s.routes[name]
}

func (s *totalsState) addRoute(name string, t *fact.RouteTally) {
	s.route(clean(strings.Clone(name), maxName)).Add(&RouteTally{
		Count:          t.Count,
		Time:           t.Time,
		Durations:      t.Durations,
		Longest:        t.Longest,
		LongestRequest: t.LongestRequest,
		LockWait:       t.LockWait,
		Slow:           t.Slow,
		Stuck:          t.Stuck,
		SlowTime:       t.SlowTime,
	})
}

func (s *totalsState) takeRoutes() (out []RouteTally) {
	for _, sum := range s.routes {
		out = append(out, *sum)
	}
	s.routes = nil
	return out
}

func (s *totalsState) named(name string) *Tally {
	if s.byName == nil {
		s.byName = make(map[string]*Tally)
	}
	if s.byName[name] == nil {
		s.byName[name] = &Tally{Name: name}
	}
	return s.byName[name]
}

// addRecord notes the holders of a wait, and the causes behind them. The lock itself has counted the wait.
func (s *totalsState) addRecord(w *Wait, minWait time.Duration) {
	name := s.names.admit(w.Lock.Name)
	s.named(name).chains.addWait(w, minWait)
}

// add takes what a sweep found at one lock.
func (s *totalsState) add(v *fact.Visit) {
	s.quiet.remove(v.Lock)
	if v.Tally == nil && v.Waiting == 0 {
		return
	}
	name := s.names.admit(clean(v.Lock.Name(), maxName))
	sum := s.named(name)
	if v.Quiet {
		s.quiet.add(v.Lock, name, v.Waiting)
	} else {
		sum.Waiting += v.Waiting
	}
	if v.Tally != nil {
		counts := describeTally(v.Tally)
		sum.Add(&counts)
	}
}

// take returns the tallies for one Totals, and begins the next.
func (s *totalsState) take() (out []Tally) {
	for name, waiting := range s.quiet.byName {
		s.named(name).Waiting += waiting
	}
	for _, sum := range s.byName {
		out = append(out, *sum)
	}
	s.byName = nil
	return out
}

// describeTally may give a function several sites, since the lock counts by stack.
func describeTally(t *fact.Tally) Tally {
	out := Tally{
		Waits:          describeHistogram(&t.Waits),
		Holds:          describeHistogram(&t.Holds),
		Cancellations:  t.Cancellations,
		WakeUp:         t.WakeUp,
		Longest:        t.Longest.Duration,
		LongestRequest: t.Longest.Request,
	}
	for i := range t.Sites {
		out.Sites = append(out.Sites, describeSiteTally(&t.Sites[i]))
	}
	return out
}

func describeSiteTally(s *fact.SiteTally) SiteTally {
	out := SiteTally{Holds: s.Holds, Longest: s.Longest, DelayCaused: s.Delay}
	holder := fact.Actor{Stack: s.Stack, Acquired: s.Acquired}
	if frames := holder.Frames(); len(frames) > 0 {
		out.Site = describeFrame(frames[0])
	}
	return out
}

func describeHistogram(h *fact.Histogram) (out Histogram) {
	for i, b := range h {
		if b.Count == 0 {
			continue
		}
		described := Bucket{Index: i, Count: b.Count, Sum: b.Sum}
		if b.Example != nil {
			described.Example = b.Example.Duration
			described.ExampleRequest = b.Example.Request
		}
		out = append(out, described)
	}
	return out
}
