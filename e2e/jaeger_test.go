package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// The values of OTEL_EXPORTER_OTLP_PROTOCOL.
const (
	overHTTP = "http/protobuf"
	overGRPC = "grpc"
)

func forEachProtocol(t *testing.T, test func(t *testing.T, protocol string)) {
	t.Parallel()
	for name, protocol := range map[string]string{"http": overHTTP, "grpc": overGRPC} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, protocol)
		})
	}
}

var jaegerBinary = sync.OnceValues(func() (string, error) {
	cmd := exec.Command("go", "tool", "-n", "jaeger")
	cmd.Dir, cmd.Stderr = "jaeger", os.Stderr
	path, err := cmd.Output()
	return strings.TrimSpace(string(path)), err
})

// receivers has the address for each protocol.
type receivers map[string]string

func freeReceivers(t *testing.T) receivers {
	return receivers{overHTTP: freeAddress(t), overGRPC: freeAddress(t)}
}

func (r receivers) url(protocol string) string { return "http://" + r[protocol] }

// startCollector runs the Jaeger binary, which is an OpenTelemetry Collector.
func startCollector(t *testing.T, r receivers, args []string, env ...string) *process {
	t.Helper()
	path, err := jaegerBinary()
	if err != nil {
		t.Fatalf("building Jaeger: %v", err)
	}
	args = append(args, "--set=service.telemetry.metrics.level=none") // or it listens on port 8888
	env = append(env, "COLLECTOR_HTTP="+r[overHTTP], "COLLECTOR_GRPC="+r[overGRPC])
	return startProcess(t, path, args, env, func(p *process) bool {
		return strings.Contains(p.stderr.String(), "Everything is ready")
	})
}

type jaeger struct {
	*process
	receivers
	query string
}

func startJaeger(t *testing.T) *jaeger {
	t.Helper()
	j := &jaeger{receivers: freeReceivers(t), query: freeAddress(t)}
	j.start(t)
	return j
}

// start begins with an empty store, and the same addresses as before.
func (j *jaeger) start(t *testing.T) {
	t.Helper()
	j.process = startCollector(t, j.receivers, []string{"--config=testdata/jaeger.yaml"},
		"QUERY_HTTP="+j.query, "QUERY_GRPC="+freeAddress(t))
}

// traces asks the API that Jaeger's UI uses for all that the service has sent.
func (j *jaeger) traces(t *testing.T) traces {
	t.Helper()
	response, err := http.Get("http://" + j.query + "/api/traces?limit=10000&service=" + serviceName)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	var answer struct{ Data traces }
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("querying Jaeger: %s, %v", response.Status, err)
	}
	return answer.Data
}
