//go:build unix

package e2e

import (
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	thumbRoute   = "GET /photos/:id/thumb"
	renderExport = "main.(*Studio).renderExport"
	ourScope     = "github.com/lockspan/lockspan"
)

// studio is the gin service of testdata, while an export has its one worker and its album's lock.
type studio struct {
	*service
	jaeger   *jaeger
	farm     net.Conn // the export's call, which has not been answered
	requests sync.WaitGroup
}

func startBusyStudio(t *testing.T, binary string, env ...string) *studio {
	t.Helper()
	j, address := startJaeger(t), freeAddress(t)
	farm, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = farm.Close() }()
	env = append(env, "OTEL_EXPORTER_OTLP_ENDPOINT="+j.url(overHTTP), "OTEL_SERVICE_NAME="+serviceName,
		"OTEL_BSP_SCHEDULE_DELAY=50")
	p := startProcess(t, binary, []string{farm.Addr().String(), address}, env, printed("listening"))

	s := &studio{service: &service{p, "http://" + address}, jaeger: j}
	s.requests.Go(func() { call(t, "POST", s.url+"/exports", noCaller) })
	s.farm, err = farm.Accept()
	must(t, err)
	t.Cleanup(func() {
		_ = s.farm.Close()
		s.requests.Wait()
	})
	return s
}

// get returns once the request has printed that it is about to wait.
func (s *studio) get(t *testing.T, path string, trace int, prints string) {
	t.Helper()
	s.requests.Go(func() { call(t, "GET", s.url+path, trace) })
	eventually(t, path, func() bool { return printed(prints)(s.process) })
}

func (s *studio) finishExport(t *testing.T) {
	t.Helper()
	_, err := io.WriteString(s.farm, "done\n")
	must(t, err)
	s.requests.Wait()
}

// awaitPart returns the spans of a request and of its part that names the export's function.
func (s *studio) awaitPart(t *testing.T, route string) (request, part *span) {
	t.Helper()
	eventually(t, "the part of "+route, func() bool {
		request, part = s.jaeger.traces(t).partNaming(route, renderExport)
		return part != nil
	})
	return request, part
}

func TestRequestBehindAWorkerIsExplainedInAGinService(t *testing.T) {
	for tags, scope := range map[string]string{
		"untraced": ourScope,
		"traced":   "go.opentelemetry.io/contrib/instrumentation/github.com/gin-gonic/gin/otelgin",
	} {
		t.Run(tags, func(t *testing.T) {
			s := startBusyStudio(t, buildWatched(t, "studio", "-tags="+tags))
			s.get(t, "/photos/7/thumb", noCaller, "queued")
			s.get(t, "/album", noCaller, "browsing")
			time.Sleep(time.Second) // the farm is slow
			s.finishExport(t)

			thumb, part := s.awaitPart(t, thumbRoute)
			thumb.wantTags(t, map[string]string{"span.kind": "server", "otel.scope.name": scope})
			part.wantTags(t, map[string]string{
				"lock.cause.state": "network", "lock.cause.behind": "true", "lock.cause.waiter": "main.(*Studio).Thumb",
			})
			if !strings.HasPrefix(part.Name, "behind "+renderExport) || part.Duration < thumb.Duration*9/10 {
				t.Errorf("%q is %d µs of %d", part.Name, part.Duration, thumb.Duration)
			}
			eventually(t, "a line with the trace's id", func() bool { return s.loggedRequest(t, thumb) })

			// The lock's span stops at its holder, and the part goes on to what that was waiting for.
			s.awaitPart(t, "GET /album")
			s.awaitPart(t, "POST /exports")
			var all traces
			eventually(t, "the wait under its request", func() bool {
				all = s.jaeger.traces(t)
				return all.path("GET /album", "lock.wait main.Studio.album", "blocked by main.(*Studio).Export") != nil
			})
			all.wantWellFormed(t)
			for _, route := range []string{thumbRoute, "GET /album", "POST /exports"} {
				request := one(t, route, all.named(route))
				roots := all.where(func(o *span) bool { return o.TraceID == request.TraceID && len(o.References) == 0 })
				if root := one(t, "the root of "+route, roots); root != request {
					t.Errorf("the root of %s is %s", route, root.Name)
				}
			}
		})
	}
}

func TestStuckRequestIsInJaegerUnderItsCallerWhileItIsStuck(t *testing.T) {
	s := startBusyStudio(t, buildWatched(t, "studio", "-tags=untraced"), "LOCKSPAN_STALL_AFTER=500ms")
	s.get(t, "/photos/7/thumb", 3, "queued")
	eventually(t, "the stuck request", func() bool { return len(s.jaeger.traces(t).named(thumbRoute)) > 0 })
	stuck := s.jaeger.traces(t).named(thumbRoute)[0]
	stuck.wantTags(t, map[string]string{"lock.request.stuck": "true", "error": "true"})
	if len(stuck.References) != 1 || strings.TrimLeft(stuck.References[0].SpanID, "0") != "3" {
		t.Errorf("it has the references %+v, want its caller's span", stuck.References)
	}
	s.awaitPart(t, "POST /exports")

	s.finishExport(t)
	eventually(t, "its end", func() bool {
		return s.jaeger.traces(t).pathWhere([]string{thumbRoute}, func(path []*span) bool {
			return path[0].TraceID == stuck.TraceID && path[0].Tags.get("lock.request.stuck") == ""
		}) != nil
	})
}
