package follow

import (
	"slices"
	"testing"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// routesEnded is a Timekeeper that lists the requests which count.
type routesEnded []string

func (*routesEnded) RequestBegan() {}

func (r *routesEnded) RequestEnded(t *Timed, _ runtimelink.Handle) { *r = append(*r, t.Route()) }

func timeRoutes(t *testing.T) *routesEnded {
	ended := new(routesEnded)
	t.Cleanup(TimeRequests(ended))
	return ended
}

func TestAGoroutineThatAnswersAnotherRequestLeavesItsOwnOpen(t *testing.T) {
	ended := timeRoutes(t)
	subscriber := Serve("subscribe", trace.SpanContext{})
	elsewhere(func() {
		defer Serve("publish", trace.SpanContext{}).Done()
		subscriber.Answered()
	})
	subscriber.Done()
	if want := []string{"subscribe", "publish"}; !slices.Equal(*ended, want) {
		t.Errorf("ended %q, want %q", *ended, want)
	}
}

func TestAStreamsOwnSpanIsNoRequestButAMessagesIs(t *testing.T) {
	ended := timeRoutes(t)
	stream := Serve("stream", trace.SpanContext{})
	defer stream.Done()
	Streams()
	for want := range 2 {
		start(none, trace.WithSpanKind(trace.SpanKindServer)).End()
		if len(*ended) != want {
			t.Errorf("ended %q, want %d", *ended, want)
		}
	}
}

func TestAChildMayOnlyMakeARequestsNameMoreExact(t *testing.T) {
	needLabels(t)
	defer Serve("GET", trace.SpanContext{}).Done()
	for _, step := range []struct{ name, want string }{
		{"GET /", "GET /"},
		{"GET /v1/*", "GET /v1/*"},
		{"GET /health", "GET /v1/*"},
		{"GET /v1/shelves", "GET /v1/shelves"},
		{"GET /v1/shelves/{id}", "GET /v1/shelves"},
	} {
		elsewhere(func() { Rename(&step.name) })
		called(t, running(), step.want)
	}
}

func TestOnlyThePatternForEverythingGivesWayToASpansName(t *testing.T) {
	for pattern, wantsPattern := range map[string]bool{"GET /": false, "GET /v1/": true} {
		ended := timeRoutes(t)
		request := Serve("GET", trace.SpanContext{})
		Rename(&pattern)
		start(none, trace.WithSpanKind(trace.SpanKindServer)).End()
		request.Done()
		if len(*ended) != 1 || ((*ended)[0] == pattern) != wantsPattern {
			t.Errorf("under %q, ended %q", pattern, *ended)
		}
	}
}
