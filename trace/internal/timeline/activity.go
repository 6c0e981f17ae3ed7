package timeline

import (
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// Activity returns what a holder was mostly doing during a part of its hold: its status as in a
// stack dump, and its calls down to the one that holds. The status is "" if that is not known.
func (r *Reader) Activity(who *fact.Holder, during fact.Interval) (status string, calls []callsite.Frame) {
	type activity struct {
		status string
		calls  *stack
	}
	const samples = 16
	latest := r.latestOfHolder(who, during.Start)
	seen := make(map[activity]int)
	most := 0
	for i := range samples {
		at := during.End.Add(-during.Duration() * time.Duration(2*i+1) / (2 * samples))
		s := r.segmentAt(latest, at)
		if !s.isPartOf(during) {
			continue
		}
		stack := r.stackOf(&s)
		holding := stack.IndexOf(who.Frames())
		if holding < 0 || who.StillWorking(r.activityIn(&s)) == fact.No {
			continue
		}
		a := activity{statusOf(&s, stack), stack}
		seen[a]++
		if seen[a] > most {
			most = seen[a]
			status, calls = a.status, stack.Stack[:holding+1]
		}
	}
	return status, calls
}
