package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"runtime"
	"strings"
	"sync"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"example.com/corpus/twin"
)

type noDatabase struct{ driver.Conn }

func (noDatabase) Connect(context.Context) (driver.Conn, error) { return noDatabase{}, nil }
func (noDatabase) Driver() driver.Driver                        { return nil }
func (noDatabase) Close() error                                 { return nil }

// crowd has several goroutines take a step again and again.
func crowd(step func(turn int)) {
	var all sync.WaitGroup
	for first := range 6 {
		all.Go(func() {
			for turn := range 20 {
				step(first + turn)
			}
		})
	}
	all.Wait()
}

func touchSlowly() {
	touch()
	time.Sleep(time.Millisecond)
}

func (cases) CleanUnderAMutex() {
	var mu sync.Mutex
	crowd(func(turn int) {
		if turn%2 == 0 || !mu.TryLock() {
			mu.Lock()
		}
		touchSlowly()
		go mu.Unlock()
	})
}

func (cases) CleanUnderAnRWMutex() {
	var rw sync.RWMutex
	crowd(func(turn int) {
		if turn%3 == 0 {
			rw.Lock()
			defer rw.Unlock()
			touchSlowly()
			return
		}
		if turn%2 == 0 || !rw.TryRLock() {
			rw.RLocker().Lock()
		}
		defer rw.RUnlock()
		runtime.KeepAlive(shared)
	})
}

// store begins a transaction with its lock, which the command rewrites.
type store struct{ mu *sync.Mutex }

type storeTx struct{ store *store }

func (s *store) begin() *storeTx {
	s.mu.Lock()
	return &storeTx{s}
}

func (tx *storeTx) commit() { tx.store.mu.Unlock() }

func (cases) CleanInTransactions() {
	s := &store{new(sync.Mutex)}
	crowd(func(int) {
		tx := s.begin()
		touchSlowly()
		tx.commit()
	})
}

func (cases) CleanWhenTheLastUserResetsALock() {
	for range 50 {
		counted := &struct {
			mu    sync.Mutex
			users int
		}{users: 2}
		leave := func() {
			counted.mu.Lock()
			counted.users--
			last := counted.users == 0
			runtime.Gosched()
			counted.mu.Unlock()
			if last {
				counted.mu = sync.Mutex{}
			}
		}
		var both sync.WaitGroup
		both.Go(leave)
		both.Go(leave)
		both.Wait()
	}
}

func (cases) CleanUnderGates() {
	ctx := context.Background()
	permits := semaphore.NewWeighted(1)
	db := sql.OpenDB(noDatabase{})
	db.SetMaxOpenConns(1)
	var flights singleflight.Group
	var once sync.Once
	crowd(func(int) {
		once.Do(touchSlowly)
		twin.Check(permits.Acquire(ctx, 1))
		touchSlowly()
		go permits.Release(1)
		conn, err := db.Conn(ctx)
		twin.Check(err)
		<-flights.DoChan("key", func() (any, error) { return nil, nil })
		twin.Check(conn.Close())
	})
}

// readingExporter reads all that a span says, as one that sends it does.
type readingExporter struct{ text []byte }

func (e *readingExporter) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	for _, span := range spans {
		for _, a := range span.Attributes() {
			for _, c := range []byte(a.Value.Emit()) {
				e.text = append(e.text, c)
			}
		}
	}
	return nil
}

func (*readingExporter) Shutdown(context.Context) error { return nil }

func (cases) CleanWithTheProgramsExporters() {
	ctx := context.Background()
	batched, synced := new(readingExporter), new(readingExporter)
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(batched, sdktrace.WithBatchTimeout(time.Millisecond)), sdktrace.WithSyncer(synced))
	var mu sync.Mutex
	crowd(func(turn int) {
		_, span := provider.Tracer("app").Start(ctx, strings.Repeat("x", turn))
		defer span.End()
		mu.Lock()
		touchSlowly()
		mu.Unlock()
		time.Sleep(3 * time.Millisecond)
	})
	twin.Check(provider.Shutdown(ctx))
	runtime.KeepAlive(len(batched.text) + len(synced.text))
}
