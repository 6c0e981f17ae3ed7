package trace

import (
	"slices"
	"sync"
)

// The observer's own reasons for a [Loss].
const (
	lossRateLimit   = "rate_limit"
	lossQueueFull   = "queue_full"
	lossSinkPanic   = "sink_panic"
	lossOverwritten = "overwritten" // of a slow request: the runtime had no room for all of its timeline
)

// losses counts what the collector and the sinks have dropped, until the next [Totals].
type losses struct {
	wakeCollector func()

	mu      sync.Mutex
	pending []Loss
}

// add counts a loss, and has the collector report it. cause may be nil.
func (l *losses) add(reason string, count int64, cause error) {
	l.addWithoutWaking(reason, count, cause)
	l.wakeCollector()
}

// addWithoutWaking is for the collector, when it is about to take the losses anyway.
func (l *losses) addWithoutWaking(reason string, count int64, cause error) {
	var text string
	if cause != nil { // only by way of add; Error may be the program's code, so it is not left for the collector
		text = clean(cause.Error(), maxText)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.pending, func(p Loss) bool { return p.Reason == reason })
	if i < 0 {
		i = len(l.pending)
		l.pending = append(l.pending, Loss{Reason: reason})
	}
	l.pending[i].Count += count
	if cause != nil {
		l.pending[i].Cause = text
	}
}

// take returns the losses since it was last called.
func (l *losses) take() []Loss {
	l.mu.Lock()
	defer l.mu.Unlock()
	taken := l.pending
	l.pending = nil
	return taken
}
