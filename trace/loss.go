package trace

import (
	"slices"
	"sync"
)

const (
	lossRateLimit = "rate_limit"
	lossQueueFull = "queue_full"
	lossSinkPanic = "sink_panic"
)

// losses counts what has been dropped since the last take.
type losses struct {
	mu      sync.Mutex
	pending []pendingLoss
}

type pendingLoss struct {
	reason string
	count  int64
	cause  error
}

func (l *losses) add(reason string, count int64, cause error) {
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

func (l *losses) take() []Loss {
	l.mu.Lock()
	pending := l.pending
	l.pending = nil
	l.mu.Unlock()

	var out []Loss
	for _, p := range pending {
		loss := Loss{Reason: p.reason, Count: p.count}
		if p.cause != nil {
			loss.Cause = clean(p.cause.Error(), maxText)
		}
		out = append(out, loss)
	}
	return out
}
