// Traced has providers of its own, none of them global, and prints their spans.
package main

import (
	"context"
	"fmt"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"example.com/app/contend"
	"example.com/app/native"
	"example.com/app/store"
)

type printer string

func (p printer) ExportSpans(_ context.Context, spans []sdktrace.ReadOnlySpan) error {
	for _, s := range spans {
		fmt.Printf("%s|%s|%s|%s|%d\n", p, s.Name(), s.SpanContext().SpanID(), s.Parent().SpanID(), len(s.Links()))
	}
	return nil
}

func (printer) Shutdown(context.Context) error { return nil }

var early = sdktrace.NewTracerProvider(sdktrace.WithBatcher(printer("early")))

func serve(p *sdktrace.TracerProvider, name string, work func(func()), meanwhile func()) {
	_, span := p.Tracer("app").Start(context.Background(), name)
	defer span.End()
	work(meanwhile)
}

func main() {
	late := sdktrace.NewTracerProvider(sdktrace.WithBatcher(printer("late")))
	defer late.Shutdown(context.Background())
	defer early.ForceFlush(context.Background())
	s := new(store.Store)
	contend.Run(func(meanwhile func()) { serve(late, "holds", s.Put, meanwhile) }, func() { serve(early, "puts", s.Put, func() {}) })
	contend.Run(func(meanwhile func()) { serve(early, "holds", s.Compact, meanwhile) }, func() { serve(late, "compacts", s.Compact, func() {}) })

	b := new(native.Buffer)
	contend.Run(func(meanwhile func()) { b.Mu.Lock(); meanwhile(); b.Mu.Unlock() }, func() { b.Mu.Lock(); b.Mu.Unlock() })
	fmt.Printf("filled %d, global %T\n", b.Fill(), otel.GetTracerProvider())
}
