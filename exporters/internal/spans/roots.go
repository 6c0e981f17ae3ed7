package spans

import (
	"slices"
	"sync"
	"time"
)

const rootsPerSecond = 10

// rootLimit keeps the traces that nobody has asked for from flooding the backend. They are those of
// untraced requests, and of waits and holds outside any request. A token bucket would let brief ones
// crowd out a slow one. So one is refused only if the last second has had ten rivals.
type rootLimit struct {
	mu     sync.Mutex
	recent []root
}

type root struct {
	length      time.Duration
	slowRequest bool
	at          time.Time // when it was allowed
}

// rivals reports whether r matters about as much as other, or more. Slow requests come first.
func (r root) rivals(other root) bool {
	if r.slowRequest != other.slowRequest {
		return r.slowRequest
	}
	return r.length >= other.length/2
}

func (r *rootLimit) allow(now time.Time, candidate root) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recent = slices.DeleteFunc(r.recent, func(allowed root) bool { return now.Sub(allowed.at) >= time.Second })
	rivals := 0
	for _, allowed := range r.recent {
		if allowed.rivals(candidate) {
			rivals++
		}
	}
	if rivals >= rootsPerSecond {
		return false
	}
	candidate.at = now
	r.recent = append(r.recent, candidate)
	return true
}
