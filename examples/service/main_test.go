//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// runMain makes the test binary act as the service, which saves building that.
const runMain = "SERVICE_TEST_RUN_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(runMain) != "" {
		main()
		return
	}
	m.Run()
}

// command returns the service on a free port, with no environment but env.
func command(t *testing.T, env []string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	cmd := exec.CommandContext(ctx, os.Args[0], append([]string{"-addr", "127.0.0.1:0"}, args...)...)
	cmd.Env = append([]string{runMain + "=1", "GOCOVERDIR=" + t.TempDir(), "GORACE=atexit_sleep_ms=0"}, env...)
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // which the test has done already, unless it failed
	})
	return cmd
}

func start(t *testing.T, cmd *exec.Cmd) (url string, log *bufio.Scanner) {
	t.Helper()
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	stderr, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	line, err := bufio.NewReader(stdout).ReadString('\n')
	url, ok := strings.CutPrefix(strings.TrimSpace(line), "The shop is open at ")
	if !ok {
		t.Fatalf("got the greeting %q, %v", line, err)
	}
	return url, bufio.NewScanner(stderr)
}

func TestDurationEndsTheRunAfterSayingWhatToOpen(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	cmd := command(t, nil, "-duration", "300ms", "-load=false")
	cmd.Stderr = &log
	greeting, err := cmd.Output()
	if err != nil || log.Len() > 0 {
		t.Errorf("got %v and the log %q; want a clean exit and, with no load, no log", err, &log)
	}
	for _, want := range []string{"http://127.0.0.1:", "/debug/locks/", "OTEL_EXPORTER_OTLP_ENDPOINT"} {
		if !bytes.Contains(greeting, []byte(want)) {
			t.Errorf("the greeting lacks %q:\n%s", want, greeting)
		}
	}
}

func TestFailureToStartNamesTheCause(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = busy.Close() }()
	for name, c := range map[string]struct {
		env, args []string
		exit      int
		want      string
	}{
		"busy port":    {nil, []string{"-addr", busy.Addr().String()}, 1, "address already in use; choose another address with -addr"},
		"no colon":     {nil, []string{"-addr", "8080"}, 1, "missing port in address"},
		"bad flag":     {nil, []string{"-duration", "soon"}, 2, "-duration"},
		"bad variable": {[]string{"LOCKSPAN_MIN_WAIT=5"}, nil, 1, "LOCKSPAN_MIN_WAIT"},
	} {
		cmd := command(t, c.env, c.args...)
		out, err := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != c.exit || !bytes.Contains(out, []byte(c.want)) || bytes.Contains(out, []byte("is open")) {
			t.Errorf("%s: got %v and %q; want exit status %d and %q", name, err, out, c.exit, c.want)
		}
	}
}

func TestOwnTrafficIsLoggedAsJSONWhenNotOnATerminal(t *testing.T) {
	t.Parallel()
	_, log := start(t, command(t, nil))
	for log.Scan() {
		var line struct {
			Message string `json:"message"`
			Holder  string `json:"lock.holder.function"`
			TraceID string `json:"trace_id"`
		}
		if err := json.Unmarshal(log.Bytes(), &line); err != nil {
			t.Fatalf("%v: %s", err, log.Bytes())
		}
		if line.Message == "lock.wait" && strings.HasSuffix(line.Holder, "shop.(*Inventory).Restock") {
			if len(line.TraceID) != 32 {
				t.Errorf("no trace id in %s", log.Bytes())
			}
			return
		}
	}
	t.Fatal("the log ended with no wait behind a restock")
}

func TestLivePageIsMounted(t *testing.T) {
	t.Parallel()
	url, _ := start(t, command(t, nil, "-load=false"))
	for path, want := range map[string]string{"/": "text/html", "/debug/locks/?format=json": "application/json"} {
		response, err := http.Get(url + path)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if got := response.Header.Get("Content-Type"); response.StatusCode != http.StatusOK || !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, %s; want %s", path, response.Status, got, want)
		}
	}
}

// collector keeps the bytes of the OTLP requests that it gets.
type collector struct {
	mu       sync.Mutex
	received []byte
}

func (c *collector) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a short read fails the test as a missing span
	c.mu.Lock()
	defer c.mu.Unlock()
	c.received = append(c.received, body...)
}

func (c *collector) has(traceID string) bool {
	id, err := hex.DecodeString(traceID)
	c.mu.Lock()
	defer c.mu.Unlock()
	return err == nil && len(id) == 16 && bytes.Contains(c.received, id)
}

func TestSignalFlushesSpansAndExitsCleanly(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			spans := new(collector)
			server := httptest.NewServer(spans)
			t.Cleanup(server.Close)
			// With an hour between batches, only a flush can deliver the span.
			cmd := command(t, []string{"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=" + server.URL, "OTEL_BSP_SCHEDULE_DELAY=3600000"}, "-load=false")
			url, _ := start(t, cmd)

			response, err := http.Post(url+"/orders", "application/json", strings.NewReader(oneTea))
			if err != nil {
				t.Fatal(err)
			}
			_ = response.Body.Close()
			traceID := response.Header.Get("Trace-Id")
			if spans.has(traceID) {
				t.Fatal("the span was exported before the signal")
			}

			if err := cmd.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			if err := cmd.Wait(); err != nil {
				t.Errorf("exit: %v", err)
			}
			if !spans.has(traceID) {
				t.Errorf("trace %q was not flushed", traceID)
			}
		})
	}
}
