package logs

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// A quiet log takes at most this many bytes in a second, and in a burst. With what a service adds to
// every line, that stays within 10 KB a second.
const bytesPerSecond, bytesBurst = 7500, 40_000

// budget divides those bytes among the sorts of line. Each sort has a share that it is sure of, and the
// shares add up to the whole. Every line is charged to the whole, and to its share only if the whole has
// nothing to lend. So a sort may use whatever the others leave, and a flood of one silences no other.
//
// A line's size is known only once it has been chosen, so a line is allowed while anything is left,
// and may leave a debt. Any goroutine may use a budget.
type budget struct {
	// The clock goes by package time, as the log's timers do, so that the two agree inside a synctest bubble.
	origin time.Time
	whole  clock.Limiter

	sums, records, requests share
}

// share is one sort's part of a budget.
type share struct {
	budget *budget
	own    clock.Limiter

	// It borrows while the whole is fuller than this, so the sort with the lowest is served first.
	borrowsAbove float64
}

func newBudget() *budget {
	b := &budget{origin: time.Now()}
	b.whole.Init(bytesPerSecond, bytesBurst)
	b.sums.init(b, 1200, 4_000, 0)
	b.records.init(b, 300, 2_000, 0.1)
	b.requests.init(b, 6000, 40_000, 0.25) // ten abridged lines a second, which may come in convoys
	return b
}

func (b *budget) now() clock.Instant { return clock.Instant(time.Since(b.origin)) }

// isAmple reports whether there are bytes that no sort is about to need.
func (b *budget) isAmple() bool { return b.whole.Left(b.now()) > 0.5 }

func (s *share) init(b *budget, perSecond, burst int, borrowsAbove float64) {
	s.budget = b
	s.own.Init(perSecond, burst)
	s.borrowsAbove = borrowsAbove
}

func (s *share) canBorrow(now clock.Instant) bool { return s.budget.whole.Left(now) > s.borrowsAbove }

// left returns how full the share is: 1 while it can borrow, and negative in debt.
func (s *share) left() float64 {
	now := s.budget.now()
	if s.canBorrow(now) {
		return 1
	}
	return s.own.Left(now)
}

func (s *share) spend(bytes int) {
	now := s.budget.now()
	if !s.canBorrow(now) {
		s.own.Spend(now, bytes)
	}
	s.budget.whole.Spend(now, bytes)
}
