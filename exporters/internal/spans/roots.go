package spans

import (
	"slices"
	"sync"
	"time"
)

const rootsPerSecond = 10

// roots limits the traces that are made for waits and holds outside any request. One is
// refused only if the last second has had ten that were at least half as long, so brief
// ones cannot crowd out a slow one.
type roots struct {
	mu     sync.Mutex
	recent []root
}

type root struct {
	at     time.Time
	length time.Duration
}

func (r *roots) allow(now time.Time, length time.Duration) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recent = slices.DeleteFunc(r.recent, func(earlier root) bool { return now.Sub(earlier.at) >= time.Second })
	rivals := 0
	for _, earlier := range r.recent {
		if earlier.length >= length/2 {
			rivals++
		}
	}
	if rivals < rootsPerSecond {
		r.recent = append(r.recent, root{now, length})
	}
	return rivals < rootsPerSecond
}
