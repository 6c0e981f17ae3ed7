package trace

import (
	"slices"
	"sync"
)

// The observer's own reasons for a [Loss].
const (
	lossRateLimit = "rate_limit"
	lossQueueFull = "queue_full"
	lossSinkPanic = "sink_panic"
)

// losses counts what the collector and the sinks have dropped, until the next [Totals].
type losses struct {
	wakeCollector func()

	mu      sync.Mutex
	pending []pendingLoss
}

// pendingLoss is a Loss whose error has yet to be put in words, which may run the program's code.
type pendingLoss struct {
	reason string
	count  int64
	cause  error // the latest
}

// add counts a loss, and has the collector report it. cause may be nil.
func (l *losses) add(reason string, count int64, cause error) {
	l.addWithoutWaking(reason, count, cause)
	l.wakeCollector()
}

// addWithoutWaking is for the collector, when it is about to take the losses anyway.
func (l *losses) addWithoutWaking(reason string, count int64, cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.pending, func(p pendingLoss) bool { return p.reason == reason })
	if i < 0 {
		i = len(l.pending)
		l.pending = append(l.pending, pendingLoss{reason: reason})
	}
	l.pending[i].count += count
	if cause != nil {
		l.pending[i].cause = cause
	}
}

// take returns the losses since it was last called.
func (l *losses) take() []Loss {
	l.mu.Lock()
	pending := l.pending
	l.pending = nil
	l.mu.Unlock()

	var taken []Loss
	for _, p := range pending {
		loss := Loss{Reason: p.reason, Count: p.count}
		if p.cause != nil {
			loss.Cause = clean(p.cause.Error(), maxText)
		}
		taken = append(taken, loss)
	}
	return taken
}
