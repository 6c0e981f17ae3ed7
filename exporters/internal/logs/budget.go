package logs

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// The bytes that each sort of line may take in a quiet log: in a second, and in a burst. With what a
// service adds to every line, they stay within 10 KB a second. A line's size is known only once it has
// been chosen, so a line is allowed while its budget has anything left, and may leave a debt.
const (
	examplesPerSecond, examplesBurst = 1500, 32_000
	gaveUpPerSecond, gaveUpBurst     = 1000, 12_000
	slowPerSecond, slowBurst         = 1000, 8_000
	sumsPerSecond, sumsBurst         = 4000, 20_000
)

// budgetClock tells the budgets the time. It goes by package time, as the log's timers do, so
// that the two agree inside a synctest bubble.
type budgetClock struct{ origin time.Time }

func newBudgetClock() budgetClock { return budgetClock{time.Now()} }

func (c budgetClock) now() clock.Instant { return clock.Instant(time.Since(c.origin)) }
