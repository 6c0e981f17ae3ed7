package globals

import (
	"context"
	"sync/atomic"
)

// reentryGuard stops a call from going round for ever.
//
// The forwarder and the propagator pass their calls on to whatever the program has made global. That
// may be a wrapper around them, which calls them again. So they put a guard in the call's context,
// and handle the call themselves if they find their own guard there.
type reentryGuard struct {
	ended     atomic.Bool // the call has returned; its context may live on
	reentered atomic.Bool
}

type guardKey[Caller comparable] struct{ caller Caller }

// guardReentry returns the context for a call that caller passes on. End the guard after the call.
func guardReentry[Caller comparable](ctx context.Context, caller Caller) (context.Context, *reentryGuard) {
	guard := new(reentryGuard)
	return context.WithValue(ctx, guardKey[Caller]{caller}, guard), guard
}

func (g *reentryGuard) end() { g.ended.Store(true) }

// reenters reports whether ctx is that of a call which caller is passing on, and tells its guard if so.
func reenters[Caller comparable](ctx context.Context, caller Caller) bool {
	guard, found := ctx.Value(guardKey[Caller]{caller}).(*reentryGuard)
	if !found || guard.ended.Load() {
		return false
	}
	guard.reentered.Store(true)
	return true
}
