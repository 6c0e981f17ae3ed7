package spans

import (
	"slices"
	"sync"
	"time"
)

const rootsPerSecond = 10

// rootLimit keeps waits and holds outside any request, which each make a trace of their own, from
// flooding the backend. A token bucket would let brief ones crowd out a slow one. So one is
// refused only if the last second has had ten that were at least half as long.
type rootLimit struct {
	mu     sync.Mutex
	recent []root
}

type root struct {
	at     time.Time
	length time.Duration
}

func (r *rootLimit) allow(now time.Time, length time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recent = slices.DeleteFunc(r.recent, func(earlier root) bool { return now.Sub(earlier.at) >= time.Second })
	rivals := 0
	for _, earlier := range r.recent {
		if earlier.length >= length/2 {
			rivals++
		}
	}
	if rivals >= rootsPerSecond {
		return false
	}
	r.recent = append(r.recent, root{now, length})
	return true
}
