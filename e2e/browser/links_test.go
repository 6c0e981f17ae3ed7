package browser

import (
	"context"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

func TestOnlySampledTracesLinkToJaeger(t *testing.T) {
	jaeger := serve(t, nil).URL + "/jaeger"
	s := startService(t, exporters.WithJaegerURL(jaeger+"/"))
	var mu aqs.Mutex
	held := make(chan struct{})
	sampled := s.request(t.Context(), func(ctx context.Context) { holdUntilDone(ctx, &mu, held) })
	<-held
	parent := oteltrace.NewSpanContext(oteltrace.SpanContextConfig{TraceID: oteltrace.TraceID{1}, SpanID: oteltrace.SpanID{1}, Remote: true})
	unsampled := s.request(oteltrace.ContextWithSpanContext(t.Context(), parent), func(ctx context.Context) {
		if mu.LockContext(ctx) == nil {
			mu.Unlock()
		}
	})

	b := open(t, s.url)
	b.await(says("#queues span.id", unsampled))
	if got, want := evaluate[[]string](b, all("main a")+".map(a => a.href)"), []string{jaeger + "/trace/" + sampled}; !slices.Equal(got, want) {
		t.Errorf("the links are %q, want %q", got, want)
	}
}

func TestTraceIDsCanBeCopiedWithoutJaeger(t *testing.T) {
	s := startService(t)
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(says("#queues .waiter .id", j.waiterTrace))
	b.expect("!" + first("main a"))

	b.script(`document.addEventListener("copy", () => window.copied = getSelection().toString())`)
	b.do(chromedp.Click(chromedp.CSS("#queues .waiter .trace button")))
	b.await("window.copied === " + quote(j.waiterTrace))
	b.expect("!" + first("#queues .waiter") + ".open && getSelection().isCollapsed")
}
