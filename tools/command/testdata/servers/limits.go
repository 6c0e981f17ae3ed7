package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
)

// longer is enough for the observer to look at a wait several times.
const longer = 2500 * time.Millisecond

var ctx = context.Background()

// limits has the cases in which a client waits for a connection or a stream.
var limits = map[string]func() (run func()){
	"connections": func() func() {
		c := newWebClient(2, 0)
		return func() { behind(c.export, c.thumbnail) }
	},
	"closed connections": func() func() {
		c := newWebClient(2, 0)
		c.Transport.(signing).next.DisableKeepAlives = true
		return func() { behind(c.export, c.thumbnail) }
	},
	"connection given up": func() func() {
		c := newWebClient(1, 0)
		impatient := &http.Client{Transport: c.Transport, Timeout: slow}
		return func() { behind(c.export, func() { impatient.Get(c.url) }) }
	},
	"own connection": func() func() {
		c := newWebClient(1, longer)
		return func() {
			c.abandon()
			c.thumbnail()
		}
	},
	"streams": func() func() {
		c := newStoreClient(2, time.Hour)
		return func() { behind(c.follow, c.lookUp) }
	},
	"stream given up": func() func() {
		c := newStoreClient(1, time.Hour)
		return func() {
			behind(c.follow, func() {
				ctx, cancel := context.WithTimeout(ctx, slow)
				defer cancel()
				c.Price(ctx)
			})
		}
	},
	"stream and mutex": func() func() { return newStoreClient(1, longer).crossOver },
	"own stream": func() func() {
		c := newStoreClient(1, longer)
		return func() {
			var opened sync.WaitGroup
			opened.Go(func() { must(c.Keep(ctx)) })
			opened.Wait()
			c.lookUp()
		}
	},
}

// behind runs three victims while guilty keeps its part of a limit.
func behind(guilty func(holds chan<- struct{}), victim func()) {
	holds := make(chan struct{})
	var all sync.WaitGroup
	all.Go(func() { guilty(holds) })
	<-holds
	for range 3 {
		all.Go(victim)
	}
	all.Wait()
}

// signing is a transport of the program's own, through which every call passes.
type signing struct{ next *http.Transport }

func (s signing) RoundTrip(r *http.Request) (*http.Response, error) { return s.next.RoundTrip(r) }

type webClient struct {
	*http.Client
	url string
}

// newWebClient gives each call the timeout, unless that is 0.
func newWebClient(limit int, timeout time.Duration) webClient {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/secret" {
			time.Sleep(slow)
		}
		w.Write([]byte(strings.Repeat("a", 100)))
	}))
	client := &http.Client{Transport: signing{&http.Transport{MaxConnsPerHost: limit}}, Timeout: timeout}
	return webClient{client, server.URL}
}

func (c webClient) export(holds chan<- struct{}) {
	response := must(c.Get(c.url))
	close(holds)
	time.Sleep(4 * slow)
	finish(response)
}

func (c webClient) thumbnail() {
	if response, err := c.Get(c.url + "/secret"); err == nil {
		finish(response)
	}
}

// abandon leaves its connection to the timeout.
func (c webClient) abandon() { must(c.Get(c.url)) }

var kept = grpc.StreamDesc{StreamName: "Keep", ServerStreams: true, ClientStreams: true}

// intercept is the program's own, and every unary call passes through it.
func intercept(
	ctx context.Context, method string, request, reply any, conn *grpc.ClientConn,
	next grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	return next(ctx, method, request, reply, conn, options...)
}

// newStoreClient has a server that ends each stream of Keep after a time.
func newStoreClient(limit uint32, keep time.Duration) catalogClient {
	server := newGRPCServer(grpc.MaxConcurrentStreams(limit))
	method := kept
	method.Handler = func(_ any, stream grpc.ServerStream) error {
		select {
		case <-time.After(keep):
		case <-stream.Context().Done():
		}
		return nil
	}
	server.RegisterService(&grpc.ServiceDesc{ServiceName: "shop.Store", Streams: []grpc.StreamDesc{method}}, nil)
	return catalogClient{dial(listen(server), grpc.WithUnaryInterceptor(intercept))}
}

func (c catalogClient) follow(holds chan<- struct{}) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	must(c.Keep(ctx))
	close(holds)
	time.Sleep(4 * slow)
}

func (c catalogClient) lookUp() { check(c.Price(ctx)) }

// crossOver has the only stream while it waits for a mutex, whose holder waits for a stream.
// That lasts until the server ends the first.
func (c catalogClient) crossOver() {
	var mu sync.Mutex
	must(c.Keep(ctx))
	locked := make(chan struct{})
	go func() {
		mu.Lock()
		defer mu.Unlock()
		close(locked)
		c.lookUp()
	}()
	<-locked
	mu.Lock()
}
