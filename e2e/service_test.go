package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// service is the sample service, running.
type service struct {
	*process
	url string
}

var greeting = regexp.MustCompile(`open at (\S+)\n`)

// startService uses the flags and environment of docker-compose.yml, with the
// addresses moved to loopback and a line for each wait.
func startService(t *testing.T, protocol, endpoint string, moreFlags ...string) *service {
	t.Helper()
	binary, err := serviceBinary()
	if err != nil {
		t.Fatal(err)
	}
	shop := loadCompose(t).Services[serviceName]
	shop.Command[addrArgument(t, shop)] = "127.0.0.1:0"
	variables := environmentOf(shop)
	variables["OTEL_EXPORTER_OTLP_PROTOCOL"], variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = protocol, endpoint
	variables["LOCKSPAN_RATE_LIMIT"] = "500" // the default, but every wait that has a span then has a line
	var env []string
	for name, value := range variables {
		env = append(env, name+"="+value)
	}
	p := startProcess(t, binary, slices.Concat([]string(shop.Command), moreFlags), env, func(p *process) bool {
		return greeting.MatchString(p.stdout.String())
	})
	return &service{p, greeting.FindStringSubmatch(p.stdout.String())[1]}
}

// post fails the test unless the request succeeds.
func (s *service) post(t *testing.T, path, body string) (traceID string, answer []byte) {
	t.Helper()
	response, err := http.Post(s.url+path, "application/json", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	if answer, err = io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("POST %s: %s %s, %v", path, response.Status, answer, err)
	}
	return response.Header.Get("Trace-Id"), answer
}

// order puts back what it buys, so it can be repeated without end.
func (s *service) order(t *testing.T) (traceID string) {
	t.Helper()
	const lot = `{"sku":"coffee","quantity":1}`
	traceID, _ = s.post(t, "/orders", lot)
	s.post(t, "/restock", lot)
	return traceID
}

type logLine map[string]scalar

// logged returns the complete lines so far that have the message.
func (s *service) logged(t *testing.T, message scalar) (lines []logLine) {
	t.Helper()
	log := s.stderr.String()
	for text := range strings.Lines(log[:strings.LastIndex(log, "\n")+1]) {
		var line logLine
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatalf("a log line is not JSON: %s", text)
		}
		if line["message"] == message {
			lines = append(lines, line)
		}
	}
	return lines
}

// loggedRequest reports whether a request has a line with the id of its trace.
func (s *service) loggedRequest(t *testing.T, request *span) bool {
	t.Helper()
	return slices.ContainsFunc(s.logged(t, "lock.request"), func(l logLine) bool {
		return l["trace_id"] == scalar(request.TraceID) && l["lock.request.name"] == scalar(request.Name)
	})
}

// stop fails the test unless the service reports that it delivered everything.
func (s *service) stop(t *testing.T) {
	t.Helper()
	if err := s.terminate(t); err != nil {
		t.Fatalf("the service did not stop cleanly: %v", err)
	}
}
