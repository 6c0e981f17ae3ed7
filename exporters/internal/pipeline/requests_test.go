package pipeline

import (
	"context"
	"fmt"
	"testing"

	"go.opentelemetry.io/otel/propagation"
	oteltrace "go.opentelemetry.io/otel/trace"
)

func TestTraceparentIsReadAsOpenTelemetryReadsIt(t *testing.T) {
	const ids = "-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-"
	for _, header := range []string{
		"", "00", "00" + ids, "00" + ids + "00", "00" + ids + "01", "00" + ids + "1", "00" + ids + "01-more",
		"01" + ids + "01-more", "01" + ids + "09", "ff" + ids + "01", "0x" + ids + "01", "000" + ids + "01",
		"00-0AF7651916CD43DD8448EB211C80319C-b7ad6b7169203331-01",
		"00-00000000000000000000000000000000-b7ad6b7169203331-01",
		"00-0af7651916cd43dd8448eb211c80319c-0000000000000000-01",
		"00-0af7651916cd43dd8448eb211c80319c-b7ad6b71692033-01",
	} {
		ctx := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{"traceparent": header})
		if got, want := callerSpan(header), oteltrace.SpanContextFromContext(ctx); !got.Equal(want) {
			t.Errorf("%q: got %v, want %v", header, got, want)
		}
	}
}

func TestARouteIsNamedByItsMethodAndPattern(t *testing.T) {
	for r, want := range map[route]string{
		{"GET", "/shelves/:id"}:       "GET /shelves/:id",
		{"HEAD", "GET  /shelves/"}:    "HEAD /shelves/",
		{"GET", "/two words"}:         "GET /two words",
		{"GET", ""}:                   "GET",
		{"", "shop.Catalog/Price"}:    "shop.Catalog/Price",
		{knownMethod("BREW"), "/pot"}: "HTTP /pot",
	} {
		if got := *r.cachedName(); got != want {
			t.Errorf("%q: got %q, want %q", r, got, want)
		}
		if n := testing.AllocsPerRun(10, func() { r.cachedName() }); n > 0 {
			t.Errorf("%q: %v allocations for a name that is known", r, n)
		}
	}
}

func TestRoutesThatShareASlotKeepTheirOwnNames(t *testing.T) {
	for i := range 2 * len(routeNames) {
		pattern := fmt.Sprint("/", i)
		if got := *(route{"GET", pattern}).cachedName(); got != "GET "+pattern {
			t.Fatalf("%s is named %q", pattern, got)
		}
	}
}
