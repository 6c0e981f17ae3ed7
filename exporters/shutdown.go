package exporters

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// How long Shutdown tries when its context sets no limit, or is already done.
const (
	defaultShutdownLimit = 30 * time.Second
	lateShutdownGrace    = time.Second
)

// Shutdown stops observing, delivers what is queued, and shuts down what Start
// created. It returns an error if something was not delivered. Locks keep
// working, and later calls return the first one's result.
//
// If ctx is already done, as one from signal.NotifyContext is by the time that
// a deferred call runs, Shutdown allows itself one second. If ctx has no
// deadline, it gives up after 30 seconds.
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
	if p.sdk != nil && p.sdk.delivery != nil {
		p.sdk.delivery.Closing()
	}
	err := p.stopObserver(ctx)
	if p.lateSpans.Load() {
		err = errors.Join(err, errors.New("spans were lost because the tracer provider was shut down first: call Shutdown before the provider's"))
	}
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
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/2)
	defer cancel()
	return p.observer.Load().Stop(ctx)
}
