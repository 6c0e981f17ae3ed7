package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// A pipeline stops because the program calls Shutdown, because it yields to one that the program
// starts, or because the process exits. Each of those sets a time limit and calls stop.
const (
	defaultShutdownLimit = 30 * time.Second // for Shutdown, if its context sets none
	lateShutdownGrace    = time.Second      // for Shutdown, if its context is already done
	yieldLimit           = 3 * time.Second  // by which a collector that is down may delay the program's Start

	// logGrace is the log's own time at an exit, so that a busy machine does not cost the last lines.
	logGrace = 100 * time.Millisecond
)

// stop stops the observer, lets the sinks drain, and then has lockspan's own SDK export the rest.
//
// At an exit the runtime has stopped the program's goroutines for good, wherever they were. So
// stop then waits for nothing of the program's, undoes nothing, and leaves the program's
// providers unflushed. And a program that has nothing to export is not kept waiting at all.
func (p *Pipeline) stop(ctx context.Context, exiting bool) error {
	var err error
	if exiting {
		p.drainOwnSinks(ctx)
	} else {
		err = p.drainAllSinks(ctx)
		err = errors.Join(err, p.undoStart(ctx))
	}

	own := p.providers.Own() // the last spans may have brought the standby about
	switch {
	case own == nil:
		return err
	case !exiting:
		return errors.Join(err, own.Shutdown(ctx))
	case own.Pending():
		return runWithin(ctx, func() error { return own.Shutdown(ctx) })
	default:
		return nil
	}
}

// drainAllSinks leaves half of the time for exporting, so that a log writer that is stuck
// does not cost the spans too.
func (p *Pipeline) drainAllSinks(ctx context.Context) error {
	if own := p.providers.Own(); own != nil {
		own.Closing()
	}
	p.providers.Refresh() // so that it is the latest global provider that gets flushed
	deadline, _ := ctx.Deadline()
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/2)
	defer cancel()
	return p.observer.Load().Stop(ctx)
}

// drainOwnSinks waits only for the sinks that feed lockspan's own SDK.
func (p *Pipeline) drainOwnSinks(ctx context.Context) {
	// Given a deadline, Stop would discard what is queued for the log, which has longer.
	inBackground(func() error { return p.observer.Load().Stop(context.Background()) })
	if p.providers.MayHaveOwn() {
		await(ctx, p.spansDone)
		await(ctx, p.metricsDone)
	}
}

// undoStart puts back what Start changed, so that another pipeline can start.
func (p *Pipeline) undoStart(ctx context.Context) error {
	if p.config.Detail != aqs.DetailDefault {
		aqs.SetDetail(p.previousDetail)
	}
	err := callsite.SetWrappers(nil)
	return errors.Join(err, p.providers.Release(ctx))
}

// Shutdown stops observing and delivers what is queued. Later calls return the first one's result.
func (p *Pipeline) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return errors.New("lockspan: Shutdown needs a context, such as context.Background()")
	}
	p.shutdownOnce.Do(func() {
		p.shutdownErr = p.shutdown(ctx)
		if f := afterShutdown.Load(); f != nil {
			(*f)(p)
		}
	})
	return p.shutdownErr
}

func (p *Pipeline) shutdown(ctx context.Context) error {
	defer current.CompareAndSwap(p, nil)
	alreadyDone := ctx.Err()
	limit, cancel := shutdownLimit(ctx)
	defer cancel()
	if err := p.stop(limit, false); err != nil {
		return fmt.Errorf("lockspan: shutdown: %w", errors.Join(err, alreadyDone))
	}
	return nil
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

var afterShutdown atomic.Pointer[func(*Pipeline)]

// AfterEachShutdown has f called with each pipeline that is shut down, once another can start.
func AfterEachShutdown(f func(*Pipeline)) { afterShutdown.Store(&f) }

// Yield is Shutdown for a pipeline that started by itself, when the program starts its own.
// It returns in time even if a provider of the program's is stuck.
func (p *Pipeline) Yield() error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	ctx, cancel := context.WithTimeout(context.Background(), yieldLimit)
	defer cancel()

	// A Shutdown that heeds ctx has a moment more, in which to say what it lost.
	gaveUp := fmt.Errorf("lockspan: shutdown: gave up after %v", yieldLimit)
	lastMoment, release := context.WithTimeoutCause(context.Background(), yieldLimit+yieldLimit/10, gaveUp)
	defer release()
	return runWithin(lastMoment, func() error { return p.Shutdown(ctx) })
}

// ExitWait returns how long an exit with this code may wait for exports.
func (p *Pipeline) ExitWait(code int) time.Duration {
	if code != 0 {
		return p.config.FailureExitWait
	}
	return p.config.SuccessExitWait
}

// Exit stops the pipeline of a process that is ending, and writes the log's last lines.
func (p *Pipeline) Exit(code int) {
	limit := p.ExitWait(code)
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	err := p.stop(ctx, true)
	if err != nil && limit > 0 {
		p.Notice(fmt.Sprintf("the last spans or metrics may be lost: the exit allows them %v, which %s changes: %v",
			limit, settings.ExitWaitVariable, err))
	}
	await(ctx, p.logDone)

	grace, release := context.WithTimeout(context.Background(), logGrace)
	defer release()
	await(grace, p.logDone)
	written := inBackground(func() error {
		p.log.WriteNotices()
		return nil
	})
	await(grace, written)
}

// closingAfterLast returns sink, made to close done once it has handled the observer's last
// record, which is the final Totals. The sink must have Wants, and must accept Totals even if
// it wants none.
func closingAfterLast(sink trace.Sink, done chan<- struct{}) trace.Sink {
	isLast := func(r trace.Record) bool {
		totals, ok := r.(*trace.Totals)
		return ok && totals.Final
	}
	return trace.Sink{
		Wants: func(r trace.Record) bool { return sink.Wants(r) || isLast(r) },
		Handle: func(r trace.Record) {
			if isLast(r) {
				defer close(done)
			}
			sink.Handle(r)
		},
	}
}

// runWithin returns the result of f, or else why ctx is done. It does not rely on f to heed ctx.
func runWithin(ctx context.Context, f func() error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	select {
	case err := <-inBackground(f):
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// inBackground runs f on a goroutine of its own, and returns the channel that gets its result.
// A panic becomes an error, since it must not end the program or change its exit code.
func inBackground(f func() error) <-chan error {
	result := make(chan error, 1)
	go func() {
		defer func() {
			if v := recover(); v != nil {
				result <- fmt.Errorf("lockspan: %v", v)
			}
		}()
		result <- f()
	}()
	return result
}

// await waits for a value on c, or for c to be closed, until ctx is done.
func await[T any](ctx context.Context, c <-chan T) {
	select {
	case <-c:
	case <-ctx.Done():
	}
}
