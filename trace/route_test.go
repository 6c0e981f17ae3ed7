package trace_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

func TestManySmallHoldersKeepTheirPoolAndTheirRoutesInATally(t *testing.T) {
	for _, c := range []struct{ locks, routes int }{{1, 3}, {1, 500}, {500, 500}} {
		var sum trace.RouteTally
		for i := range 1500 {
			cause := trace.Cause{
				Site: trace.Site{Function: fmt.Sprint("query", i)}, State: "database", Behind: true,
				Holds: fmt.Sprint("pool", i%c.locks), Request: fmt.Sprint("GET /", i%c.routes),
			}
			sum.Add(&trace.RouteTally{Causes: []trace.CauseTime{{Cause: cause, Time: time.Second}}})
		}
		var all, atPool, forRoute time.Duration
		for _, cause := range sum.Causes {
			all += cause.Time
			if cause.Holds == "pool0" {
				atPool += cause.Time
			}
			if cause.Request == "GET /0" {
				forRoute += cause.Time
			}
		}
		equal(t, "the causes are bounded", len(sum.Causes) <= 64, true)
		equal(t, "their time", all, 1500*time.Second)
		if c.locks == 1 {
			equal(t, "the pool's time", atPool, all)
		}
		if c.routes == 3 {
			equal(t, "a route's time", forRoute, all/3)
		}
	}
}

// keepers hold a gate from more sites than a wait can name.
//
//nolint:gocritic // each function is a site
var keepers = []func(context.Context, *tokens) func(){
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
	func(ctx context.Context, g *tokens) func() { return keep(ctx, g) },
}

func TestWaitBehindMoreHoldersThanItCanNameIsPutDownToTheirRoute(t *testing.T) {
	const slow = 20 * time.Millisecond
	r := observe(t, trace.Config{SlowRequest: slow})
	g := newTokens(len(keepers))
	export, exporting := tracer.Start(context.Background(), "GET /export", oteltrace.WithSpanKind(oteltrace.SpanKindServer))
	var releases []func()
	for _, keeper := range keepers {
		releases = append(releases, keeper(export, g))
	}

	var request sync.WaitGroup
	request.Add(1)
	go func() {
		defer request.Done()
		ctx, span := tracer.Start(context.Background(), "GET /price", oteltrace.WithSpanKind(oteltrace.SpanKindServer))
		defer span.End()
		ctx, cancel := context.WithTimeout(ctx, 5*slow)
		defer cancel()
		g.use(ctx, func() {})
	}()
	request.Wait()
	for _, release := range releases {
		release()
	}
	exporting.End()
	r.stop()

	var unnamed time.Duration
	for _, totals := range all[*trace.Totals](r) {
		for _, route := range totals.Routes {
			for _, c := range route.Causes {
				if c.Site.Function == "" && c.Holds == "tokens" && c.Request == "GET /export" {
					unnamed += c.Time
				}
			}
		}
	}
	noLess(t, "the time behind the route's other holders", unnamed, slow)
	for _, request := range all[*trace.Request](r) {
		for _, p := range request.Parts {
			equal(t, "a part has a route that is only a sample", p.Site.Function == "" && p.Request != "", false)
		}
	}
}
