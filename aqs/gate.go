package aqs

import (
	"context"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/gate"
)

// Gate describes a pool or a limit of your own, such as a channel of tokens, so that waits
// for it are reported like those for a lock. It only listens: it never blocks, and does not
// decide who goes next. Hooks are not told of it.
type Gate struct {
	gate        gate.Gate
	description gate.Description
}

// NewGate returns the description of something that has size permits. The empty name
// stands for that of the code which first waits.
func NewGate(name string, size int64) *Gate {
	return &Gate{description: gate.Description{Kind: gate.Limit, Name: name, Size: size}}
}

// Waits says that the caller is about to block for n permits. Call ended when it no longer
// does, with nil if it got them.
func (g *Gate) Waits(ctx context.Context, n int64) (ended func(error)) {
	var done <-chan struct{}
	if ctx != nil {
		done = ctx.Done()
	}
	var wait atomic.Pointer[gate.Wait] // so that later calls of ended do nothing
	wait.Store(g.gate.Waits(gate.Read(ctx), done, n, g.description))
	return func(err error) { wait.Swap(nil).EndsReporting(err) }
}

// Took says that the caller has n permits, whether or not it waited. Call gaveBack, on any
// goroutine, just before another can have them.
func (g *Gate) Took(ctx context.Context, n int64) (gaveBack func()) {
	h := new(gate.Hold)
	g.gate.Took(gate.Read(ctx), n, h)
	return h.GaveBack
}
