package browser

import (
	"context"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric/noop"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// service is a running pipeline with its page on a loopback port. A process can
// have only one, so no test here is parallel.
type service struct {
	t        *testing.T
	pipeline *exporters.Pipeline
	tracer   oteltrace.Tracer
	workers  sync.WaitGroup
	url      string
}

func startService(t *testing.T, options ...exporters.Option) *service {
	t.Helper()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.AlwaysSample())))
	pipeline, err := exporters.Start(t.Context(), append([]exporters.Option{
		exporters.WithTracerProvider(provider), exporters.WithMeterProvider(noop.NewMeterProvider()),
		exporters.WithLogger(zerolog.Nop()), exporters.WithDetail(aqs.DetailContention), exporters.WithStallAfter(0),
		exporters.WithSlowRequest(0),
	}, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	s := &service{t: t, pipeline: pipeline, tracer: provider.Tracer("shop")}
	t.Cleanup(func() {
		s.workers.Wait()
		if err := pipeline.Shutdown(context.Background()); err != nil {
			t.Error(err)
		}
	})
	mux := http.NewServeMux()
	mux.Handle("/debug/locks/", pipeline.Handler())
	s.url = serve(t, mux).URL + "/debug/locks/"
	return s
}

// front returns the URL of a server that answers with whichever handler it was last given.
func front(t *testing.T, first http.Handler) (url string, answerWith func(http.Handler)) {
	var current atomic.Pointer[http.Handler]
	current.Store(&first)
	server := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*current.Load()).ServeHTTP(w, r) }))
	return server.URL, func(h http.Handler) { current.Store(&h) }
}

func serve(t *testing.T, handler http.Handler) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

// request runs work in a trace and on a goroutine of its own, and returns the trace's id.
func (s *service) request(ctx context.Context, work func(context.Context)) string {
	return s.route(ctx, "request", work)
}

// route is request, with a name.
func (s *service) route(ctx context.Context, name string, work func(context.Context)) string {
	id := make(chan string)
	s.workers.Go(func() {
		ctx, span := s.tracer.Start(ctx, name)
		defer span.End()
		id <- span.SpanContext().TraceID().String()
		work(ctx)
	})
	return <-id
}

// jam is a lock with one holder and one waiter.
type jam struct {
	holderTrace, waiterTrace string
	release                  func()
}

// jam lasts until its release, or the end of the test. ctx is the waiter's.
func (s *service) jam(ctx context.Context, name string) jam {
	mu, held := new(aqs.Mutex), make(chan struct{})
	mu.SetName(name)
	holding, release := context.WithCancel(s.t.Context())
	holder := s.request(holding, func(ctx context.Context) { holdUntilDone(ctx, mu, held) })
	<-held
	return jam{holder, s.request(ctx, func(context.Context) { passThrough(mu) }), release}
}

func holdUntilDone(ctx context.Context, mu *aqs.Mutex, held chan<- struct{}) {
	mu.Lock()
	close(held)
	<-ctx.Done()
	mu.Unlock()
}

func passThrough(mu *aqs.Mutex) {
	mu.Lock()
	mu.Unlock()
}

// deadlock makes a cycle with a lock for each name, which lasts until ctx is done.
func (s *service) deadlock(ctx context.Context, names ...string) {
	locks := make([]aqs.Mutex, len(names))
	var held sync.WaitGroup
	held.Add(len(names))
	for i, name := range names {
		locks[i].SetName(name)
		s.request(ctx, func(ctx context.Context) {
			locks[i].Lock()
			defer locks[i].Unlock()
			held.Done()
			held.Wait()
			if next := &locks[(i+1)%len(locks)]; next.LockContext(ctx) == nil {
				next.Unlock()
			}
		})
	}
}

// trade keeps store busy until the end of the test.
func (s *service) trade(store *shop) {
	for _, customer := range []struct {
		clients int
		pause   time.Duration
		work    func(context.Context)
	}{
		{1, 200 * time.Millisecond, store.Restock}, {2, 60 * time.Millisecond, store.Audit}, {3, 30 * time.Millisecond, store.Order},
		{1, 150 * time.Millisecond, store.Reprice}, {3, 30 * time.Millisecond, store.Quote}, {3, 20 * time.Millisecond, store.Search},
	} {
		for range customer.clients {
			s.workers.Go(func() {
				for s.t.Context().Err() == nil {
					ctx, span := s.tracer.Start(s.t.Context(), "request")
					customer.work(ctx)
					span.End()
					time.Sleep(rand.N(customer.pause))
				}
			})
		}
	}
}

// crossPayments deadlocks store until the end of the test, with a bystander queued too.
func (s *service) crossPayments(store *shop) {
	var held sync.WaitGroup
	held.Add(2)
	meet := func() {
		held.Done()
		held.Wait()
	}
	s.request(s.t.Context(), func(ctx context.Context) { store.Charge(ctx, meet) })
	s.request(s.t.Context(), func(ctx context.Context) { store.Refund(ctx, meet) })
	held.Wait()
	s.request(s.t.Context(), store.Balance)
}
