package page

import (
	"cmp"
	"slices"

	"github.com/lockspan/lockspan/trace"
)

// lossLog adds up what was dropped, by reason.
type lossLog []loss

func (l *lossLog) add(dropped []trace.Loss) {
	for _, d := range dropped {
		sum := l.reason(d.Reason)
		sum.Count += d.Count
		sum.Cause = cmp.Or(d.Cause, sum.Cause)
	}
}

func (l *lossLog) reason(reason string) *loss {
	if i := slices.IndexFunc(*l, func(sum loss) bool { return sum.Reason == reason }); i >= 0 {
		return &(*l)[i]
	}
	if len(*l) >= maxReasons && reason != otherName {
		return l.reason(otherName)
	}
	*l = append(*l, loss{Reason: reason})
	return &(*l)[len(*l)-1]
}
