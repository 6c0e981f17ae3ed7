package e2e

import (
	"strings"
	"testing"
	"time"
)

func TestServiceOutlivesAJaegerRestartAndLogsTheLoss(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, protocol string) {
		j := startJaeger(t)
		s := startService(t, protocol, j.url(protocol))
		arrivesUnderLoad := func(traceID string) func() bool {
			return func() bool { s.order(t); return len(j.traces(t).inTrace(traceID)) > 0 }
		}
		eventually(t, "an order's trace", arrivesUnderLoad(s.order(t)))

		j.kill()
		waitsBefore := len(s.logged(t, "lock.wait"))
		eventually(t, "the loss, and more waits, in the log", func() bool {
			// A request that depended on an export would take its timeout of 10 s.
			start := time.Now()
			if s.order(t); time.Since(start) > 5*time.Second {
				t.Errorf("an order took %v with Jaeger down", time.Since(start))
			}
			return len(s.logged(t, "lock.dropped")) > 0 && len(s.logged(t, "lock.wait")) > waitsBefore
		})
		loss := s.logged(t, "lock.dropped")[0]
		if loss["lock.drop.reason"] != "export_failed" || loss["lock.drop.count"] == "0" ||
			!strings.Contains(string(loss["lock.drop.cause"]), j.url(protocol)) {
			t.Errorf("got %v, want a count of the spans that did not reach %s", loss, j.url(protocol))
		}

		j.start(t)
		restarted := time.Now().UnixMicro()
		eventually(t, "a new wait in the new Jaeger", func() bool {
			s.order(t)
			return j.traces(t).pathWhere([]string{"POST /orders", "lock.wait inventory"}, func(path []*span) bool {
				return path[0].StartTime > restarted
			}) != nil
		})
		s.stop(t)
	})
}

func TestOtherProtocolsPortIsAnErrorThatNamesTheCause(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, protocol string) {
		j := startJaeger(t)
		wrong := j.url(map[string]string{overHTTP: overGRPC, overGRPC: overHTTP}[protocol])
		s := startService(t, protocol, wrong, "-load=false")
		s.order(t)
		// An export that failed earlier is a log line, and one that fails now is
		// Shutdown's error. Either must explain itself.
		var report string
		if err := s.terminate(t); err != nil {
			_, report, _ = strings.Cut(s.stderr.String(), "lockspan: shutdown: ")
		} else if lines := s.logged(t, "lock.dropped"); len(lines) > 0 {
			report = string(lines[0]["lock.drop.cause"])
		}
		for _, want := range []string{"OTEL_EXPORTER_OTLP_ENDPOINT is " + wrong, "protocol is " + protocol, "4317", "4318"} {
			if !strings.Contains(report, want) {
				t.Errorf("the report %q lacks %q", report, want)
			}
		}
		if got := j.traces(t); len(got) > 0 {
			t.Errorf("Jaeger got %d traces, so the port was not wrong", len(got))
		}
	})
}
