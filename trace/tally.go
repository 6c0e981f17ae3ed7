package trace

import (
	"slices"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
)

// tally counts one lock's contention between two visits of the collector, so
// that a wait too short for a record costs two additions.
type tally struct {
	waits, holds  histogram
	cancellations int64
	sites         []stackTally
}

type histogram [len(bounds) + 1]bucket

type bucket struct {
	count   int64
	sum     time.Duration
	example *example
}

type example struct {
	duration time.Duration
	request  oteltrace.SpanContext
}

type stackTally struct {
	stack callsite.Stack
	SiteTally
}

// maxSites bounds a tally's sites. The one that caused least delay makes room.
const maxSites = 16

func (h *histogram) add(d time.Duration) *bucket {
	i := 0
	for i < len(bounds) && d > bounds[i] {
		i++
	}
	h[i].count++
	h[i].sum += d
	return &h[i]
}

func (b *bucket) offerExample(d time.Duration, request oteltrace.SpanContext) {
	if request.IsSampled() && (b.example == nil || d > b.example.duration) {
		b.example = &example{d, request}
	}
}

func (t *tally) blame(stack *callsite.Stack, held, delay time.Duration) {
	least := 0
	for i := range t.sites {
		s := &t.sites[i]
		if s.stack == *stack {
			s.add(SiteTally{Holds: 1, Longest: held, DelayCaused: delay})
			return
		}
		if s.DelayCaused < t.sites[least].DelayCaused {
			least = i
		}
	}
	fresh := stackTally{*stack, SiteTally{Holds: 1, Longest: held, DelayCaused: delay}}
	if len(t.sites) < maxSites {
		t.sites = append(t.sites, fresh)
	} else if delay > t.sites[least].DelayCaused {
		t.sites[least] = fresh
	}
}

func (s *SiteTally) add(other SiteTally) {
	s.Holds += other.Holds
	s.Longest = max(s.Longest, other.Longest)
	s.DelayCaused += other.DelayCaused
}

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

// totalsBuilder merges the tallies of locks that have the same name.
type totalsBuilder struct {
	names  *nameSet
	byName map[string]*namedTally
}

type namedTally struct {
	Tally
	waits, holds histogram
}

func newTotalsBuilder(names *nameSet) totalsBuilder {
	return totalsBuilder{names, make(map[string]*namedTally)}
}

func (b totalsBuilder) add(l *watched, t *tally, waiting int) {
	name := b.names.admit(describeLock(l.lock).Name)
	sum := b.byName[name]
	if sum == nil {
		sum = &namedTally{Tally: Tally{Name: name}}
		b.byName[name] = sum
	}
	sum.Waiting += waiting
	if t == nil {
		return
	}
	sum.Cancellations += t.cancellations
	sum.waits.merge(&t.waits)
	sum.holds.merge(&t.holds)
	for _, s := range t.sites {
		s.Site = Actor{Stack: sites(s.stack.Frames())}.Site()
		if i := slices.IndexFunc(sum.Sites, func(other SiteTally) bool { return other.Site == s.Site }); i >= 0 {
			sum.Sites[i].add(s.SiteTally)
		} else if len(sum.Sites) < 4*maxSites {
			sum.Sites = append(sum.Sites, s.SiteTally)
		}
	}
}

func (b totalsBuilder) finish() []Tally {
	var out []Tally
	for _, sum := range b.byName {
		sum.Waits, sum.Holds = sum.waits.describe(), sum.holds.describe()
		out = append(out, sum.Tally)
	}
	return out
}

func (h *histogram) merge(other *histogram) {
	for i, b := range other {
		h[i].count += b.count
		h[i].sum += b.sum
		if b.example != nil {
			h[i].offerExample(b.example.duration, b.example.request)
		}
	}
}

func (h *histogram) describe() Histogram {
	var out Histogram
	for i, b := range h {
		if b.count == 0 {
			continue
		}
		described := Bucket{Index: i, Count: b.count, Sum: b.sum}
		if b.example != nil {
			described.Example, described.ExampleRequest = b.example.duration, b.example.request
		}
		out = append(out, described)
	}
	return out
}
