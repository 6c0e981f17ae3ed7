package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/trace"
)

const (
	// logGrace is the log's own time, so that a busy machine does not cost the last lines.
	logGrace = 100 * time.Millisecond
)

// ends has a channel for each of lockspan's sinks, which is closed after its last record.
type ends struct{ log, metrics, spans <-chan struct{} }

// withEnd needs a sink that has Wants, and can handle Totals even if it wants none.
func withEnd(sink trace.Sink, end *<-chan struct{}) trace.Sink {
	ended := make(chan struct{})
	*end = ended
	return trace.Sink{
		Wants: func(r trace.Record) bool { return sink.Wants(r) || isFinal(r) },
		Handle: func(r trace.Record) {
			if isFinal(r) {
				defer close(ended)
			}
			sink.Handle(r)
		},
	}
}

func isFinal(r trace.Record) bool {
	totals, ok := r.(*trace.Totals)
	return ok && totals.Final
}

// ExitWait returns how long Exit may wait for deliveries.
func (p *Pipeline) ExitWait(code int) time.Duration {
	if code != 0 {
		return p.failureWait
	}
	return p.successWait
}

// Exit is Shutdown for a process that is ending: it undoes nothing, and waits only for what is
// pending. It leaves a provider of the program's for the program to flush.
func (p *Pipeline) Exit(code int) {
	limit := p.ExitWait(code)
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()

	// With a deadline, Stop would give up on the log too.
	inBackground(func() { _ = p.observer.Load().Stop(context.Background()) })
	if err := p.deliverPending(ctx); err != nil && limit > 0 {
		p.log.Notice(fmt.Sprintf("the last spans or metrics may be lost: the exit allows them %v, which %s changes: %v", limit, settings.ExitWaitVariable, err))
	}
	await(ctx, p.ends.log)
	p.awaitLog()
}

func (p *Pipeline) awaitLog() {
	ctx, cancel := context.WithTimeout(context.Background(), logGrace)
	defer cancel()
	await(ctx, p.ends.log)
	await(ctx, inBackground(p.log.WriteNotices))
}

// deliverPending does not rely on an exporter to heed ctx.
func (p *Pipeline) deliverPending(ctx context.Context) error {
	if !p.tracing.mayHaveOwnSDK() {
		return nil
	}
	await(ctx, p.ends.spans)
	await(ctx, p.ends.metrics)
	sdk := p.tracing.ownSDK()
	if sdk == nil || !sdk.Pending() {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	result := make(chan error, 1)
	inBackground(func() {
		err := errors.New("an exporter panicked")
		defer func() { result <- err }()
		err = sdk.Shutdown(ctx)
	})
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// mayHaveOwnSDK allows for the standby, which the last spans may yet bring about.
func (t *tracing) mayHaveOwnSDK() bool {
	return t.ownSDK() != nil || t.standby.mayExport() && !t.announced.ever()
}

// inBackground returns a channel that is closed once f has ended. A panic of f's must
// not change the exit code.
func inBackground(f func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() { _ = recover() }()
		f()
	}()
	return done
}

func await(ctx context.Context, done <-chan struct{}) {
	select {
	case <-done:
	case <-ctx.Done():
	}
}
