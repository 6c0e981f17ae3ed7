package page

import (
	"slices"
	"sort"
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

	l.slowest = insertBySize(l.slowest, w, func(w *wait) millis { return w.Wait })
	if len(l.slowest) > maxSlowest {
		l.slowest = slices.Delete(l.slowest, maxSlowest, len(l.slowest))
	}
}

// insertBySize keeps a list largest first. It looks from the end, since most items are smaller than all the rest.
func insertBySize[T any](list []T, item T, size func(T) millis) []T {
	list = append(list, item)
	for i := len(list) - 1; i > 0 && size(list[i-1]) < size(item); i-- {
		list[i] = list[i-1]
		list[i-1] = item
	}
	return list
}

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
	sort.SliceStable(out, func(i, j int) bool { return out[i].end().After(out[j].end()) })
	return out
}

func (w *waiter) end() time.Time { return w.Start.Add(time.Duration(w.Wait)) }

// summaryLog keeps the largest summaries, and the latest of the rest.
type summaryLog struct {
	largest []summary // largest first
	latest  []summary // oldest first
}

func (l *summaryLog) add(s summary) {
	l.largest = insertBySize(l.largest, s, func(s summary) millis { return s.Waited })
	if len(l.largest) > maxSummaries {
		l.latest = appendNewest(l.latest, l.largest[maxSummaries], maxSummaries)
		l.largest = l.largest[:maxSummaries]
	}
}

func (l *summaryLog) copy() []summary {
	out := append(append([]summary{}, l.largest...), l.latest...)
	sort.SliceStable(out, func(i, j int) bool { return out[i].Waited > out[j].Waited })
	return out
}

// appendNewest drops the oldest item if there are already limit of them.
func appendNewest[T any](oldestFirst []T, item T, limit int) []T {
	if len(oldestFirst) == limit {
		oldestFirst = slices.Delete(oldestFirst, 0, 1)
	}
	return append(oldestFirst, item)
}
