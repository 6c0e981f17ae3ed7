package patch

// A Weighted is a gate, whose permits are counted, since Release does not say whose they were.
//
// The gate is an object of its own. The observer points to it, and would otherwise keep the
// semaphore's waiters reachable, and so out of the goroutine-leak profile.
func init() {
	observe(Patch{
		Package: "golang.org/x/sync/semaphore",
		Files:   []string{gateTypes("semaphore"), semaphoreFile},
		Edits: []Edit{
			{Old: "waiters list.List", New: "{old}; observed *lockspanGate"},
			// Its own mutex guards only its list. Waits for that would be reported beside the
			// semaphore's, at a cost which makes more of them when it is saturated.
			{Old: "mu      sync.Mutex", New: "mu unobservedMutex"},
			{Old: "type Weighted struct {", New: "var _ sync.Locker; {old}"}, // the import is still used
			{Old: "&Weighted{size: n}", New: "&Weighted{size: n, observed: newGate(n)}"},
			{ // The error stays in the result only if Acquire panics.
				Old: "Acquire(ctx context.Context, n int64) error {",
				New: "Acquire(ctx context.Context, n int64) (failed error) { failed = context.Canceled;" +
					" var call acquisition; call.begins(); defer s.acquired(ctx, n, &call, &failed);",
			},
			{Old: "s.waiters.PushBack(w)\n\ts.mu.Unlock()", New: "{old}; " + semaphoreWaits},
			{ // An older version asks for the channel only here.
				Old:      semaphoreWaits + "\n\n\tselect {\n\tcase <-ctx.Done():",
				New:      "done := ctx.Done(); " + semaphoreWaits + "\n\n\tselect {\n\tcase <-done:",
				Optional: true,
			},
			{ // A caller that was cancelled just as it acquired gives its permits back.
				Old:      "s.Release(n)",
				New:      "s.gate().TookCounted(ctx, n, &call.at); {old}",
				Optional: true,
			},
			{Old: "return success", New: "if success { s.tried(n) }; {old}"},
			{Old: "Release(n int64) {", New: "{old} s.gate().GaveBackCounted(n);"},
		},
	})
}

const semaphoreFile = `package semaphore

import (
	"context"

	lockspan "` + gatePath + `"
)

type unobservedMutex = lockspan.UnobservedMutex

// A semaphore of no permits has no gate, and so stays equal to the zero Weighted.
func newGate(size int64) *lockspanGate {
	if size == 0 {
		return nil
	}
	g := new(lockspanGate)
	g.Opens("semaphore.Weighted")
	return g
}

// gate leaves it to the package's own code to panic at a nil semaphore.
func (s *Weighted) gate() *lockspanGate {
	if s == nil {
		return nil
	}
	return s.observed
}

// acquisition is one call of Acquire.
type acquisition struct {
	at   lockspanStack
	wait *lockspanWait // nil unless it had to wait
}

func (a *acquisition) begins() { lockspan.Here(&a.at) }

func (s *Weighted) waits(ctx context.Context, done <-chan struct{}, n int64) *lockspanWait {
	limit := lockspan.Description{Kind: lockspan.Limit, Type: "semaphore.Weighted", Size: s.size}
	return s.gate().Waits(ctx, done, n, limit)
}

func (s *Weighted) acquired(ctx context.Context, n int64, call *acquisition, err *error) {
	call.wait.Ends(*err)
	if *err == nil {
		s.gate().TookCounted(ctx, n, &call.at)
	}
}

// tried is for a TryAcquire that has succeeded.
func (s *Weighted) tried(n int64) {
	var at lockspanStack
	lockspan.Here(&at)
	s.gate().TookCounted(nil, n, &at)
}
`

// semaphoreWaits is put in by one edit, and looked for by the next.
const semaphoreWaits = "call.wait = s.waits(ctx, done, n)"
