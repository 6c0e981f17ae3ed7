package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
)

// How long Shutdown tries when its context sets no limit, or is already done.
const (
	defaultShutdownLimit = 30 * time.Second
	lateShutdownGrace    = time.Second
)

// Shutdown stops observing and delivers what is queued, once.
func (p *Pipeline) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return errors.New("lockspan: Shutdown needs a context, such as context.Background()")
	}
	p.shutdownOnce.Do(func() {
		expired := ctx.Err()
		limit, cancel := shutdownLimit(ctx)
		defer cancel()
		if err := p.shutdown(limit); err != nil {
			p.shutdownErr = fmt.Errorf("lockspan: shutdown: %w", errors.Join(err, expired))
		}
		p.madeWay()
	})
	return p.shutdownErr
}

// shutdownLimit always has a deadline, so that a stuck log writer or handler
// cannot keep the process from exiting.
func shutdownLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	if ctx.Err() != nil {
		return context.WithTimeout(context.WithoutCancel(ctx), lateShutdownGrace)
	}
	if _, ok := ctx.Deadline(); ok {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, defaultShutdownLimit)
}

func (p *Pipeline) shutdown(ctx context.Context) error {
	defer func() {
		starting.Lock()
		defer starting.Unlock()
		active = false
	}()
	if sdk := p.tracing.ownSDK(); sdk != nil {
		sdk.Closing()
	}
	p.tracing.refresh()
	err := p.stopObserver(ctx)
	p.restoreDetail()
	err = errors.Join(err, callsite.SetWrappers(nil), p.tracing.stop(ctx))
	if sdk := p.tracing.ownSDK(); sdk != nil {
		err = errors.Join(err, sdk.Shutdown(ctx))
	}
	return err
}

// stopObserver leaves half of the time for exporting, so that a log writer that
// is stuck does not cost the spans too.
func (p *Pipeline) stopObserver(ctx context.Context) error {
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/2)
	defer cancel()
	return p.observer.Load().Stop(ctx)
}
