package browser

import (
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// output runs a program to its end.
func output(t *testing.T, path string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", path, args, err, out)
	}
	return string(out)
}

// build returns the binary of one of the library's own commands.
func build(t *testing.T, pkg string) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), filepath.Base(pkg))
	output(t, "go", "-C", "../..", "build", "-o", binary, pkg)
	return binary
}

var nextPort = 10000 + rand.IntN(9000)

// freeAddress stays below the ports that the kernel hands out, so that no other socket is given this one
// before its server starts.
func freeAddress(t *testing.T) (address string) {
	t.Helper()
	eventually(t, "a free port", func() bool {
		nextPort++
		address = net.JoinHostPort("127.0.0.1", strconv.Itoa(nextPort))
		listener, err := net.Listen("tcp", address)
		return err == nil && listener.Close() == nil
	})
	return address
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// send returns the body of a request that succeeds, and whether it did.
func send(method, url string) (body string, ok bool) {
	request, err := http.NewRequest(method, url, nil)
	if err != nil {
		return "", false
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", false
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	return string(text), err == nil && response.StatusCode == http.StatusOK
}

// process is a server that is killed at the end of its test, if it has not exited.
type process struct {
	*exec.Cmd
	stdin io.Closer
	log   string // the file with its standard error
}

// startProcess gives the server no environment but env, and returns once it answers at url.
func startProcess(t *testing.T, url string, env []string, path string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), path, args...), log: filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(p.log)
	if err != nil {
		t.Fatal(err)
	}
	p.Env = env
	p.Stderr = log
	if p.stdin, err = p.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = p.Wait() // it was killed, or the test has waited already
		_ = log.Close()
		if text, _ := os.ReadFile(p.log); t.Failed() {
			t.Logf("the log of %s ends:\n%s", path, text[max(0, len(text)-4000):])
		}
	})
	eventually(t, path+" to start", func() bool {
		_, ok := send(http.MethodGet, url)
		return ok
	})
	return p
}

// startJaeger returns the URL of its UI, and the variables with which a service exports and links to it.
func startJaeger(t *testing.T) (url string, env []string) {
	t.Helper()
	binary := strings.TrimSpace(output(t, "go", "-C", "../jaeger", "tool", "-n", "jaeger"))
	query, collector := freeAddress(t), freeAddress(t)
	addresses := []string{
		"QUERY_HTTP=" + query, "QUERY_GRPC=" + freeAddress(t),
		"COLLECTOR_HTTP=" + collector, "COLLECTOR_GRPC=" + freeAddress(t),
	}
	url = "http://" + query
	startProcess(t, url+"/api/services", addresses, binary,
		"--config=../testdata/jaeger.yaml", "--set=service.telemetry.metrics.level=none")
	return url, []string{
		"LOCKSPAN_JAEGER_URL=" + url, "OTEL_EXPORTER_OTLP_ENDPOINT=http://" + collector,
		"OTEL_BSP_SCHEDULE_DELAY=100", "OTEL_METRICS_EXPORTER=none",
	}
}
