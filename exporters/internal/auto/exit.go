package auto

import (
	"syscall"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

// An exit keeps to its own, shorter limits. These are for when it cannot, because a goroutine of
// the program's was stopped with something that it needs.
const (
	exitMargin    = 200 * time.Millisecond
	verdictMargin = 10 * time.Second // a search for leaks takes a collection
)

// exitLimit runs on the goroutine that exits, and must not block or allocate.
func exitLimit(code int) int64 {
	limit := exitMargin
	if p := pipeline.Current(); p != nil {
		limit = max(p.ExitWait(code), p.ExitWait(code)+exitMargin) // it may overflow
	}
	if built.Judging() != nil {
		limit = max(limit, verdictMargin)
	}
	return int64(limit)
}

func (s *starter) exit(code int, asleep bool) {
	defer contain()
	s.exiting.Store(true)
	built.AllAsleep.Store(asleep)
	if judge := built.Judging(); judge != nil {
		if asleep {
			judge.Asleep()
		} else if judge.Exits() && code == 0 {
			defer syscall.Exit(1) // not os.Exit, which has been called already
		}
	}
	if p := pipeline.Current(); p != nil {
		p.Exit(code)
	}
}
