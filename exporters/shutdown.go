package exporters

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// lateShutdownGrace is how long Shutdown tries when its context is already done.
const lateShutdownGrace = time.Second

// Shutdown stops observing, delivers what is queued, and shuts down what Start
// created. It returns an error if something was not delivered. Locks keep
// working, and later calls return the first one's result.
//
// If ctx is already done, as one from signal.NotifyContext is by the time that
// a deferred call runs, Shutdown allows itself one second.
func (p *Pipeline) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return errors.New("lockspan: Shutdown needs a context, such as context.Background()")
	}
	p.shutdownOnce.Do(func() {
		limit, expired := ctx, ctx.Err()
		if expired != nil {
			var cancel context.CancelFunc
			limit, cancel = context.WithTimeout(context.WithoutCancel(ctx), lateShutdownGrace)
			defer cancel()
		}
		if err := p.shutdown(limit); err != nil {
			p.shutdownErr = fmt.Errorf("lockspan: shutdown: %w", errors.Join(err, expired))
		}
	})
	return p.shutdownErr
}

func (p *Pipeline) shutdown(ctx context.Context) error {
	defer func() {
		starting.Lock()
		defer starting.Unlock()
		active = false
	}()
	if p.sdk != nil && p.sdk.delivery != nil {
		p.sdk.delivery.Closing()
	}
	err := p.stopObserver(ctx)
	p.restoreDetail()
	if host, ok := p.provider.(processorHost); ok {
		host.UnregisterSpanProcessor(&p.follower)
	}
	if p.sdk != nil {
		return errors.Join(err, p.sdk.shutdown(ctx))
	}
	if joined, ok := p.provider.(interface{ ForceFlush(context.Context) error }); ok {
		return errors.Join(err, joined.ForceFlush(ctx))
	}
	return err
}

// stopObserver leaves half of the time for exporting, so that a log writer that
// is stuck does not cost the spans too.
func (p *Pipeline) stopObserver(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	return p.observer.Load().Stop(ctx)
}
