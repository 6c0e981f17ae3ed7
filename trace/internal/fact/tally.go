package fact

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Tally counts one lock's contention between two visits of the collector.
type Tally struct {
	Waits, Holds  Histogram
	WakeUp        time.Duration // the part of the waits in which the lock was free
	Cancellations int64
	Sites         []SiteTally
	Longest       Example // of the waits; its request need not be sampled, or valid
}

// OtherName stands for the names of locks or routes that find no room.
const OtherName = "(other)"

// Bounds are the upper bounds of a Histogram's buckets.
var Bounds = [...]time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 5 * time.Millisecond, 10 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 500 * time.Millisecond, time.Second, 5 * time.Second, 10 * time.Second,
}

// Histogram counts durations.
type Histogram [len(Bounds) + 1]Bucket

// Bucket is one range of a Histogram.
type Bucket struct {
	Count   int64
	Sum     time.Duration
	Example *Example
}

// Example is a duration of a sampled request.
type Example struct {
	Duration time.Duration
	Request  oteltrace.SpanContext
}

// SiteTally is the delay that holders caused from one stack.
type SiteTally struct {
	Stack          callsite.Stack
	Acquired       callsite.Packed
	Holds          int64
	Longest, Delay time.Duration
}

// MaxSites bounds a tally's sites. The one that caused least delay makes room.
const MaxSites = 16

// Add counts d, and returns its bucket.
func (h *Histogram) Add(d time.Duration) *Bucket {
	i := 0
	for i < len(Bounds) && d > Bounds[i] {
		i++
	}
	h[i].Count++
	h[i].Sum += d
	return &h[i]
}

// Offer keeps the longest example.
func (b *Bucket) Offer(d time.Duration, request oteltrace.SpanContext) {
	if request.IsSampled() && (b.Example == nil || d > b.Example.Duration) {
		b.Example = &Example{d, request}
	}
}

// Blame adds to the tally of a site.
func (t *Tally) Blame(more *SiteTally) {
	least := 0
	for i := range t.Sites {
		s := &t.Sites[i]
		if s.Stack == more.Stack {
			s.Holds += more.Holds
			s.Longest = max(s.Longest, more.Longest)
			s.Delay += more.Delay
			return
		}
		if s.Delay < t.Sites[least].Delay {
			least = i
		}
	}
	if len(t.Sites) < MaxSites {
		t.Sites = append(t.Sites, *more)
	} else if more.Delay > t.Sites[least].Delay {
		t.Sites[least] = *more
	}
}
