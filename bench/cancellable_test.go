package main

import (
	"context"
	"fmt"
	"testing"

	"golang.org/x/sync/semaphore"

	"github.com/lockspan/lockspan/aqs"
)

// withContexts gives each goroutine a cancellable context, as a request has.
func withContexts(goroutines int, newCase func() func(ctx context.Context, ops int) error) func(*testing.B) {
	return func(b *testing.B) {
		loop := newCase()
		contend(b, goroutines, func() func(int) {
			ctx, cancel := context.WithCancel(context.Background())
			b.Cleanup(cancel)
			return func(ops int) {
				if err := loop(ctx, ops); err != nil {
					b.Error(err)
				}
			}
		})
	}
}

func xsyncCase() func(context.Context, int) error {
	sem, data := semaphore.NewWeighted(1), new(guarded)
	return func(ctx context.Context, ops int) error {
		for range ops {
			if err := sem.Acquire(ctx, 1); err != nil {
				return err
			}
			data.value = work(short.inside, data.value)
			sem.Release(1)
			work(short.outside, 0)
		}
		return nil
	}
}

func channelCase() func(context.Context, int) error {
	token, data := make(chan struct{}, 1), new(guarded)
	return func(ctx context.Context, ops int) error {
		for range ops {
			select {
			case token <- struct{}{}:
			case <-ctx.Done():
				return ctx.Err()
			}
			data.value = work(short.inside, data.value)
			<-token
			work(short.outside, 0)
		}
		return nil
	}
}

func lockContextCase() func(context.Context, int) error {
	mu, data := new(aqs.Mutex), new(guarded)
	return func(ctx context.Context, ops int) error {
		for range ops {
			if err := mu.LockContext(ctx); err != nil {
				return err
			}
			data.value = work(short.inside, data.value)
			mu.Unlock()
			work(short.outside, 0)
		}
		return nil
	}
}

func fairLockCase() func(context.Context, int) error {
	l, data := aqs.NewFairReentrantLock(), new(guarded)
	return func(ctx context.Context, ops int) error {
		for range ops {
			if err := l.LockContext(ctx); err != nil {
				return err
			}
			data.value = work(short.inside, data.value)
			l.Unlock()
			work(short.outside, 0)
		}
		return nil
	}
}

func semaphoreCase(newSemaphore func(int64) *aqs.Semaphore) func() func(context.Context, int) error {
	return func() func(context.Context, int) error {
		sem, data := newSemaphore(1), new(guarded)
		return func(ctx context.Context, ops int) error {
			for range ops {
				if err := sem.Acquire(ctx, 1); err != nil {
					return err
				}
				data.value = work(short.inside, data.value)
				sem.Release(1)
				work(short.outside, 0)
			}
			return nil
		}
	}
}

func BenchmarkCancellable(b *testing.B) {
	for _, c := range []struct {
		name string
		ours func() func(context.Context, int) error
	}{
		{"LockContext", lockContextCase},
		{"Semaphore", semaphoreCase(aqs.NewSemaphore)},
		{"FairLock", fairLockCase},
		{"FairSemaphore", semaphoreCase(aqs.NewFairSemaphore)},
	} {
		for _, goroutines := range []int{8, 64} {
			name := fmt.Sprintf("case=%s,%d/impl=", c.name, goroutines)
			b.Run(name+"xsync", withContexts(goroutines, xsyncCase))
			b.Run(name+"channel", withContexts(goroutines, channelCase))
			b.Run(name+"off", withContexts(goroutines, c.ours))
			b.Run(name+"on", on(withContexts(goroutines, c.ours)))
		}
	}
}
