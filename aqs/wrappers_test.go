package aqs_test

import (
	"context"
	"hash/maphash"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace"
)

type strongbox[T any] struct {
	mu    aqs.Mutex
	value T
}

func (g *strongbox[T]) withLock(f func(*T)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f(&g.value)
}

type turnstile struct {
	mu     aqs.RWMutex
	passed atomic.Int64
}

func (s *turnstile) enter() { s.mu.Lock(); s.passed.Add(1) }
func (s *turnstile) leave() { s.mu.Unlock() }

type byKey struct {
	seed  maphash.Seed
	locks [8]aqs.Mutex
}

func (b *byKey) of(key string) *aqs.Mutex { return &b.locks[maphash.String(b.seed, key)%8] }
func (b *byKey) take(key string)          { b.of(key).Lock() }
func (b *byKey) drop(key string)          { b.of(key).Unlock() }

// Each method holds a lock until the test lets it go on.
type depot struct {
	stock      strongbox[int]
	gate       turnstile
	keys       byKey
	mu         aqs.ReentrantLock
	held, goOn chan struct{}
}

func (d *depot) pause() {
	d.held <- struct{}{}
	<-d.goOn
}

func (d *depot) hold() func() {
	d.mu.Lock()
	return d.mu.Unlock
}

func (d *depot) count()  { d.stock.withLock(func(*int) { d.pause() }) }
func (d *depot) pass()   { d.gate.enter(); defer d.gate.leave(); d.pause() }
func (d *depot) fetch()  { d.keys.take("a"); d.pause(); d.keys.drop("a") }
func (d *depot) repair() { defer d.hold()(); d.pause() }

func TestWaitNamesTheCallersOfWrappers(t *testing.T) {
	if !callsite.PackedHasCalls {
		t.Skip("on this platform only names tell wrappers")
	}
	d := &depot{keys: byKey{seed: maphash.MakeSeed()}, held: make(chan struct{}, 2)}
	for _, c := range []struct {
		method string
		lock   lock
		use    func()
	}{
		{"count", &d.stock.mu, d.count},
		{"pass", &d.gate.mu, d.pass},
		{"fetch", d.keys.of("a"), d.fetch},
		{"repair", &d.mu, d.repair},
	} {
		t.Run(c.method, func(t *testing.T) {
			waits := make(chan *trace.Wait, 1)
			observer, err := trace.Start(trace.Config{MinWait: time.Nanosecond}, trace.Sink{Handle: func(r trace.Record) {
				if w, ok := r.(*trace.Wait); ok {
					waits <- w
				}
			}})
			if err != nil {
				t.Fatal(err)
			}
			d.goOn = make(chan struct{})
			holder := newActor(t).start(c.use)
			<-d.held
			waiter := newActor(t).enqueue(c.lock, c.use)
			close(d.goOn)
			holder.wait()
			waiter.wait()
			<-d.held
			if err := observer.Stop(context.Background()); err != nil || len(waits) == 0 {
				t.Fatalf("%d waits, error: %v", len(waits), err)
			}

			w, want := <-waits, "aqs_test.(*depot)."+c.method
			wantEqual(t, "named after the depot", strings.HasPrefix(w.Lock.Name, "aqs_test.depot"), true)
			wantEqual(t, "waiter", callsite.Short(w.Site().Function), want)
			if len(w.Blame) == 0 {
				t.Fatal("nobody is blamed")
			}
			wantEqual(t, "holder", callsite.Short(w.Blame[0].Site().Function), want)
		})
	}
}
