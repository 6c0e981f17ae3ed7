package observed

import "github.com/lockspan/lockspan/internal/runtimelink/patches"

// The gate is an object of its own. The observer points to it, and would otherwise keep the
// semaphore's waiters reachable, and so out of the goroutine-leak profile.
var semaphore = patches.Patch{
	Edits: []patches.Edit{
		{Old: "waiters list.List", New: "{old}; observed *lockspanGate"},
		{Old: "&Weighted{size: n}", New: "&Weighted{size: n, observed: new(lockspanGate)}"},
		{ // With one way out, a caller's holds have one stack whether or not it waited.
			Old: "Acquire(ctx context.Context, n int64) error {",
			New: "Acquire(ctx context.Context, n int64) (err error) { err = errPanicked; var wait *lockspanWait; defer s.acquired(ctx, n, &wait, &err);" +
				" return s.acquire(ctx, n, &wait) }; func (s *Weighted) acquire(ctx context.Context, n int64, wait **lockspanWait) error {",
		},
		{Old: "s.waiters.PushBack(w)\n\ts.mu.Unlock()", New: "{old}; *wait = s.waits(ctx, n)"},
		{Old: "s.Release(n)", New: "s.gate().TookCounted(ctx, n); {old}", Optional: true}, // of a caller that was cancelled as it acquired
		{Old: "return success", New: "if success { s.gate().TookCounted(nil, n) }; {old}"},
		{Old: "Release(n int64) {", New: "{old} s.gate().GaveBackCounted(n);"},
	},
	Files: []string{`package semaphore

import "context"
` + gateTypes + `
// errPanicked stays in the result unless Acquire returns. The package does not import errors.
var errPanicked = context.Canceled

func (s *Weighted) gate() *lockspanGate {
	if s.observed == nil { // the zero Weighted has no permits to tell of
		return new(lockspanGate)
	}
	return s.observed
}

func (s *Weighted) waits(ctx context.Context, n int64) *lockspanWait {
	return s.gate().Waits(ctx, n, lockspan.Description{Kind: lockspan.Limit, Type: "semaphore.Weighted", Size: s.size})
}

func (s *Weighted) acquired(ctx context.Context, n int64, wait **lockspanWait, err *error) {
	(*wait).Ends(*err)
	if *err == nil {
		s.gate().TookCounted(ctx, n)
	}
}
`},
}
