package auto

import (
	"math"
	"syscall"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

// The exit hook keeps to its own, shorter limits. These are for when it cannot, because a
// goroutine of the program's was stopped with something that it needs.
const (
	exitMargin    = 200 * time.Millisecond
	verdictMargin = 10 * time.Second // a search for leaks takes a garbage collection
)

// exitLimit returns the nanoseconds for which the runtime is to wait for the exit hook. It runs
// on the goroutine that exits, and must not block or allocate.
func exitLimit(code int) int64 {
	limit := exitMargin
	if p := pipeline.Current(); p != nil {
		limit += min(p.ExitWait(code), math.MaxInt64-exitMargin)
	}
	if built.Judging() != nil {
		limit = max(limit, verdictMargin)
	}
	return int64(limit)
}

// exit is the exit hook. The program's goroutines have stopped by now. If asleep is set, that is
// because none of them can ever run again, and the runtime is about to crash.
func (s *starter) exit(code int, asleep bool) {
	defer complainOfPanic()
	s.exiting.Store(true)
	built.AllAsleep.Store(asleep)

	judge := built.Judging()
	if judge != nil && asleep {
		judge.Asleep()
	}
	if judge != nil && !asleep {
		failed := judge.Exits()
		if failed && code == 0 {
			defer syscall.Exit(1) // not os.Exit, which has been called already
		}
	}
	if p := pipeline.Current(); p != nil {
		p.Exit(code)
	}
}
