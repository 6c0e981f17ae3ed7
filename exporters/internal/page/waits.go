package page

import (
	"cmp"
	"slices"
	"time"
)

// classBounds divide waits into orders of magnitude.
var classBounds = [...]time.Duration{10 * time.Millisecond, 100 * time.Millisecond, time.Second}

// waitLog keeps the newest waits of each order of magnitude, so that a flood of
// short ones washes out only its own kind, and also the slowest of all.
type waitLog struct {
	classes [len(classBounds) + 1][]*wait // oldest first
	slowest []*wait                       // slowest first
}

func (l *waitLog) add(w *wait) {
	class, _ := slices.BinarySearch(classBounds[:], time.Duration(w.Wait))
	l.classes[class] = appendNewest(l.classes[class], w, waitsPerClass)

	place, _ := slices.BinarySearchFunc(l.slowest, w, longestFirst)
	l.slowest = slices.Insert(l.slowest, place, w)
	if len(l.slowest) > maxSlowest {
		l.slowest = slices.Delete(l.slowest, maxSlowest, len(l.slowest))
	}
}

func longestFirst(a, b *wait) int { return cmp.Compare(b.Wait, a.Wait) }

// copy shares the waits themselves, which never change.
func (l *waitLog) copy() []*wait {
	out := append([]*wait{}, l.slowest...)
	for _, class := range l.classes {
		for _, w := range class {
			if !slices.Contains(l.slowest, w) {
				out = append(out, w)
			}
		}
	}
	slices.SortStableFunc(out, func(a, b *wait) int { return b.end().Compare(a.end()) })
	return out
}

func (w *waiter) end() time.Time { return w.Start.Add(time.Duration(w.Wait)) }

// summaryLog keeps the largest summaries, and the latest of the rest.
type summaryLog struct {
	largest []summary // largest first
	latest  []summary // oldest first
}

func (l *summaryLog) add(s summary) {
	place, _ := slices.BinarySearchFunc(l.largest, s, mostWaitedFirst)
	l.largest = slices.Insert(l.largest, place, s)
	if len(l.largest) > maxSummaries {
		l.latest = appendNewest(l.latest, l.largest[maxSummaries], maxSummaries)
		l.largest = l.largest[:maxSummaries]
	}
}

func (l *summaryLog) copy() []summary {
	out := append(append([]summary{}, l.largest...), l.latest...)
	slices.SortStableFunc(out, mostWaitedFirst)
	return out
}

func mostWaitedFirst(a, b summary) int { return cmp.Compare(b.Waited, a.Waited) }

// appendNewest drops the oldest item if there are already limit of them.
func appendNewest[T any](oldestFirst []T, item T, limit int) []T {
	if len(oldestFirst) == limit {
		oldestFirst = slices.Delete(oldestFirst, 0, 1)
	}
	return append(oldestFirst, item)
}
