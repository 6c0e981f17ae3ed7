package trace

import (
	"math"
	"slices"
	"sort"
	"time"
)

// This file adds up tallies. The collector uses it for the locks of one name, the log for the
// interval of one line, and the page for the whole life of the process.

// maxSites bounds the sites of a Tally.
const maxSites = 64

// Add adds the counts of more to t, whose Name and Waiting stay as they are. It changes t's lists in
// place, so begin with a Tally of your own, and not with a copy of a record's.
//
// Sites are told apart by their function. Beyond 64 of them, those that caused least delay move to
// Others. A sum of durations that would overflow stays at the greatest.
func (t *Tally) Add(more *Tally) {
	t.Waits.add(more.Waits)
	t.Holds.add(more.Holds)
	t.Cancellations += more.Cancellations
	t.WakeUp = addDurations(t.WakeUp, more.WakeUp)
	if more.Longest > t.Longest {
		t.Longest = more.Longest
		t.LongestRequest = more.LongestRequest
	}
	for _, site := range more.Sites {
		t.addSite(site)
	}
	t.Others = addDurations(t.Others, more.Others)
	t.chains.add(&more.chains)
}

func (t *Tally) addSite(more SiteTally) {
	i := slices.IndexFunc(t.Sites, func(s SiteTally) bool { return s.Site.Function == more.Site.Function })
	if i >= 0 {
		s := &t.Sites[i]
		s.Holds += more.Holds
		s.Longest = max(s.Longest, more.Longest)
		s.DelayCaused = addDurations(s.DelayCaused, more.DelayCaused)
		return
	}
	kept, dropped := makeRoom(t.Sites, maxSites, func(s SiteTally) time.Duration { return s.DelayCaused })
	for _, s := range dropped {
		t.Others = addDurations(t.Others, s.DelayCaused)
	}
	t.Sites = kept
	t.Sites = append(t.Sites, more)
}

// makeRoom drops the half of a full list that has least delay. A newcomer always gets a place, and
// keeps it for a while, or else a culprit that appears late could never add up.
func makeRoom[T any](list []T, limit int, delay func(T) time.Duration) (kept, dropped []T) {
	if len(list) < limit {
		return list, nil
	}
	sort.SliceStable(list, func(i, j int) bool { return delay(list[i]) > delay(list[j]) })
	return list[:limit/2], list[limit/2:]
}

func (h *Histogram) add(more Histogram) {
	for _, b := range more {
		if i := slices.IndexFunc(*h, func(own Bucket) bool { return own.Index == b.Index }); i >= 0 {
			(*h)[i].add(b)
			continue
		}
		*h = append(*h, b)
		sort.SliceStable(*h, func(i, j int) bool { return (*h)[i].Index < (*h)[j].Index })
	}
}

// add keeps the longer example.
func (b *Bucket) add(more Bucket) {
	b.Count += more.Count
	b.Sum = addDurations(b.Sum, more.Sum)
	isBetter := more.Example > b.Example || !b.ExampleRequest.IsValid()
	if more.ExampleRequest.IsValid() && isBetter {
		b.Example = more.Example
		b.ExampleRequest = more.ExampleRequest
	}
}

// addDurations does not overflow. A hundred thousand waiters fill a Duration in a day.
func addDurations(a, b time.Duration) time.Duration { return a + min(b, math.MaxInt64-max(a, 0)) }
