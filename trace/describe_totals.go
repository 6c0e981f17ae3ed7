package trace

import (
	"slices"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// nameSet bounds the names in Totals, and so the cardinality of metrics.
type nameSet map[string]struct{}

const (
	maxNames  = 256
	otherName = "(other)"
)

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

func (r *quietWaiters) add(lock *probe.Lock, name string, waiting int) {
	if r.byLock == nil {
		r.byLock = make(map[*probe.Lock]quietQueue)
		r.byName = make(map[string]int)
	}
	r.byLock[lock] = quietQueue{name, waiting}
	r.byName[name] += waiting
}

func (r *quietWaiters) remove(lock *probe.Lock) {
	q, ok := r.byLock[lock]
	if !ok {
		return
	}
	delete(r.byLock, lock)
	r.byName[q.name] -= q.waiting
	if r.byName[q.name] == 0 {
		delete(r.byName, q.name)
	}
}

// totalsState merges the tallies of locks that have the same name, from one Totals to the next.
type totalsState struct {
	names  nameSet
	quiet  quietWaiters
	byName map[string]*namedTally
}

type namedTally struct {
	Tally
	waits, holds fact.Histogram
}

func (b *totalsState) named(name string) *namedTally {
	if b.byName == nil {
		b.byName = make(map[string]*namedTally)
	}
	sum := b.byName[name]
	if sum == nil {
		sum = &namedTally{Tally: Tally{Name: name}}
		b.byName[name] = sum
	}
	return sum
}

func (b *totalsState) add(v *fact.Visit) {
	b.quiet.remove(v.Lock)
	t := v.Tally
	if t == nil && v.Waiting == 0 {
		return
	}
	sum := b.named(b.names.admit(clean(v.Lock.Name(), maxName)))
	if v.Quiet {
		b.quiet.add(v.Lock, sum.Name, v.Waiting)
	} else {
		sum.Waiting += v.Waiting
	}
	if t == nil {
		return
	}
	sum.Cancellations += t.Cancellations
	sum.WakeUp += t.WakeUp
	if t.Longest.Duration > sum.Longest {
		sum.Longest, sum.LongestRequest = t.Longest.Duration, t.Longest.Request
	}
	sum.waits.Merge(&t.Waits)
	sum.holds.Merge(&t.Holds)
	for i := range t.Sites {
		sum.addSite(&t.Sites[i])
	}
}

func (t *namedTally) addSite(s *fact.SiteTally) {
	holder := fact.Actor{Stack: s.Stack, Acquired: s.Acquired}
	frames := holder.Frames()
	site := Actor{Stack: sites(frames[:min(1, len(frames))])}.Site()
	i := slices.IndexFunc(t.Sites, func(other SiteTally) bool { return other.Site.Function == site.Function })
	if i < 0 && len(t.Sites) == 4*fact.MaxSites {
		return
	} else if i < 0 {
		i, t.Sites = len(t.Sites), append(t.Sites, SiteTally{Site: site})
	}
	sum := &t.Sites[i]
	sum.Holds, sum.Longest, sum.DelayCaused = sum.Holds+s.Holds, max(sum.Longest, s.Longest), sum.DelayCaused+s.Delay
}

func (b *totalsState) take() (out []Tally) {
	for name, waiting := range b.quiet.byName {
		b.named(name).Waiting += waiting
	}
	for _, sum := range b.byName {
		sum.Waits, sum.Holds = describeHistogram(&sum.waits), describeHistogram(&sum.holds)
		out = append(out, sum.Tally)
	}
	b.byName = nil
	return out
}

func describeHistogram(h *fact.Histogram) (out Histogram) {
	for i, b := range h {
		if b.Count == 0 {
			continue
		}
		described := Bucket{Index: i, Count: b.Count, Sum: b.Sum}
		if b.Example != nil {
			described.Example, described.ExampleRequest = b.Example.Duration, b.Example.Request
		}
		out = append(out, described)
	}
	return out
}
