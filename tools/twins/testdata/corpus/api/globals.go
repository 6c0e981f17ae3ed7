package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"

	"example.com/corpus/twin"
)

// passOn does what an instrumented server and client would.
func passOn(p propagation.TextMapPropagator) propagation.MapCarrier {
	in := propagation.MapCarrier{"baggage": "user=a", "traceparent": "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"}
	out := propagation.MapCarrier{}
	p.Inject(p.Extract(context.Background(), in), out)
	return out
}

func (cases) PassesOnNoBaggage() {
	fmt.Printf("%q\n", passOn(otel.GetTextMapPropagator())["baggage"])
}

func (cases) SetsItsPropagatorLate() {
	early := otel.GetTextMapPropagator()
	otel.SetTextMapPropagator(propagation.Baggage{})
	fmt.Println(passOn(early), early.Fields())
}

func (cases) SetsItsProxyLate() {
	twin.Wait()
	twin.Settle()
	twin.Check(os.Setenv("HTTP_PROXY", "http://127.0.0.1:1"))
	fmt.Println(http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "http", Host: "shop.test"}}))
}

func (cases) ExitCallsNoCallbackOfAMetric() {
	_, err := otel.Meter("app").Int64ObservableGauge("stock", metric.WithInt64Callback(func(context.Context, metric.Int64Observer) error {
		fmt.Println("called")
		return nil
	}))
	fmt.Println("exiting", err)
}
