package command

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// patientExit is for a test of what is delivered, and not of how soon.
const patientExit = "LOCKSPAN_EXIT_WAIT=1m"

// receiver is an OTLP collector on loopback.
type receiver struct {
	endpoint string // as a variable

	mu       sync.Mutex
	received bytes.Buffer
}

func newReceiver(m module, answers bool) *receiver {
	c := new(receiver)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a part would fail the test
		c.mu.Lock()
		c.received.WriteString(r.URL.Path + "\n" + string(body))
		c.mu.Unlock()
		if !answers {
			<-r.Context().Done()
		}
	}))
	m.Cleanup(server.Close)
	c.endpoint = "OTEL_EXPORTER_OTLP_ENDPOINT=" + server.URL
	return c
}

func (c *receiver) text() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.received.String()
}

func (m module) refuse(text string, unwanted ...string) {
	m.Helper()
	for _, part := range unwanted {
		if strings.Contains(text, part) {
			m.Errorf("%q in:\n%s", part, text)
		}
	}
}

// buildForSubtests returns a program of the module, and a way to run tests on it.
func buildForSubtests(t *testing.T, name string) (string, func(string, func(module))) {
	m, program := newModule(t), filepath.Join(t.TempDir(), name)
	m.run(lockspan, "go", "build", "-o", program, "./"+name)
	return program, func(name string, test func(module)) {
		t.Run(name, func(t *testing.T) { test(module{T: t, dir: m.dir}) })
	}
}

func TestTheExitOfAProgramWithNoSDK(t *testing.T) {
	program, sub := buildForSubtests(t, "plain")
	sub("writes the log though the collector never answers", func(m module) {
		for _, c := range []struct {
			mode, wait, said string
			code             int
		}{{"exit", "", "10ms", 3}, {"waits", "", "400ms", 0}, {"exit", "30ms", "30ms", 3}, {"waits", "30ms", "30ms", 0}, {"exit", "0", "", 3}} {
			r := m.with(newReceiver(m, false).endpoint, "LOCKSPAN_EXIT_WAIT="+c.wait).try(program, c.mode)
			m.expect(r.stderr, `"lock.wait"`, `"lock.contention"`)
			if c.said == "" {
				m.refuse(r.stderr, "lock.setup")
			} else {
				m.expect(r.stderr, "allows them "+c.said+", which LOCKSPAN_EXIT_WAIT changes")
			}
			if r.code != c.code {
				m.Errorf("%+v: exit code %d", c, r.code)
			}
		}
	})
	sub("writes its last lines though it exits amid contention", func(m module) {
		for range 10 {
			m.expect(m.with(patientExit).run(program, "busy").stderr, `"lock.contention"`, `"lock.end"`)
		}
	})
	sub("reports a deadlock before the runtime's crash", func(m module) {
		bare := filepath.Join(m.TempDir(), "asleep")
		m.run(lockspan, "go", "build", "-o", bare, "./asleep")
		log, _, crashed := strings.Cut(m.try(bare).stderr, "fatal error: all goroutines are asleep")
		m.expect(log, `"lock.deadlock"`, "main.left", "main.right")
		if !crashed {
			m.Error("it did not crash")
		}
	})
	sub("delivers spans and metrics", func(m module) {
		c := newReceiver(m, true)
		m.refuse(m.with(c.endpoint, patientExit).run(program, "waits").stderr, "lock.setup")
		m.expect(c.text(), "lock.wait main.registry", "lock.wait.duration")
	})
	sub("makes no call with nothing pending", func(m module) {
		c := newReceiver(m, true)
		m.with(c.endpoint, patientExit, "OTEL_METRICS_EXPORTER=otlp").run(program, "peek")
		m.refuse(c.text(), "/v1/")
	})
}

func TestAProgramThatLinksTheSDK(t *testing.T) {
	program, sub := buildForSubtests(t, "host")
	sub("exits with its log written though its exporter never answers", func(m module) {
		for _, code := range []int{0, 1} {
			r := m.with("LOCKSPAN_EXIT_WAIT=1h").try(program, "stuck", strconv.Itoa(code))
			m.expect(r.stderr, `"lock.wait"`, `"lock.contention"`)
			m.refuse(r.stderr, "lock.setup")
			if r.code != code {
				m.Errorf("exit code %d, want %d", r.code, code)
			}
		}
	})
	sub("has lock spans only in the provider of their request", func(m module) {
		out := m.with("LOCKSPAN_MIN_WAIT=15ms").run(program, "flush").stdout
		m.expect(out, "exported lock.wait store.Store.mu")
		m.refuse(out, "idle")
	})
	sub("is left to flush its own providers", func(m module) {
		m.refuse(m.with(patientExit).run(program, "two").stdout, "exported")
	})
	sub("is a plain program at detail off", func(m module) {
		m = m.with("GOTRACEBACK=system")
		observer := regexp.MustCompile(`created by \S*lockspan/`)
		if dump := m.try(program, "dump").stderr; !observer.MatchString(dump) {
			m.Errorf("the dump does not show the observer when it is on:\n%s", dump)
		}
		m = m.with("LOCKSPAN_DETAIL= Off", "LOCKSPAN_PAGE=0", "LOCKSPAN_MIN_WAIT=soon", patientExit)
		if dump := m.try(program, "dump").stderr; observer.MatchString(dump) {
			m.Error(dump)
		}
		if r := m.run(program, "two"); r.stdout+r.stderr != "" {
			m.Errorf("%+v", r)
		}
	})
	sub("has its dropped providers collected", func(m module) {
		m.expect(m.run(program, "drop").stdout, "collected 100")
		m.expect(m.with("LOCKSPAN_DETAIL=off").run(program, "drop").stdout, "collected 100")
	})
	sub("exports with no provider, and has no global set", func(m module) {
		c := newReceiver(m, true)
		r := m.with(c.endpoint, patientExit, "OTEL_SERVICE_NAME=shop-7").run(program, "none")
		m.expect(c.text(), "lock.wait store.Store.mu", "blocked by store.(*Store).Put", "shop-7")
		m.expect(r.stdout, "*global.tracerProvider *global.meterProvider *global.textMapPropagator")
		m.refuse(r.stderr, "lock.setup")
	})
	sub("is told of a bad variable only if spans are asked for", func(m module) {
		m.expect(m.with("OTEL_EXPORTER_OTLP_ENDPOINT=no scheme").run(program, "none").stderr, "OTEL_EXPORTER_OTLP_ENDPOINT: ")
		m.refuse(m.with("OTEL_TRACES_SAMPLER=xray").run(program, "none").stderr, "lock.setup")
	})
	sub("gets the spans once it makes a provider", func(m module) {
		c := newReceiver(m, true)
		cmd := m.with(c.endpoint, patientExit, "OTEL_BSP_SCHEDULE_DELAY=1").command(program, "late")
		var out bytes.Buffer
		cmd.Stdout = &out
		proceed, err := cmd.StdinPipe()
		m.check(err)
		m.check(cmd.Start())
		for limit := time.Now().Add(time.Minute); !strings.Contains(c.text(), "lock.wait store.Store.mu"); time.Sleep(time.Millisecond) {
			if time.Now().After(limit) {
				m.Fatal("the first wait did not reach the collector")
			}
		}
		m.check(proceed.Close())
		m.check(cmd.Wait())
		m.expect(out.String(), "exported lock.wait store.Store.wrapped")
		m.refuse(c.text(), "store.Store.wrapped")
	})
	sub("with another tracer is advised to change no source", func(m module) {
		cmd := m.with("LOCKSPAN_STALL_AFTER=1ms").command(program, "vendor")
		proceed, err := cmd.StdinPipe()
		m.check(err)
		stderr, err := cmd.StderrPipe()
		m.check(err)
		m.check(cmd.Start())
		var log string
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			log += lines.Text() + "\n"
			if strings.Contains(lines.Text(), `"lock.stall"`) {
				_ = proceed.Close() // there may be a second stall
			}
		}
		m.check(cmd.Wait())
		m.expect(log, "main.vendorProvider", "LOCKSPAN_PAGE")
		m.refuse(log, "WithTracerProvider", "LockContext", "trace.Bind", "SetDetail", "Sampler", "OTEL_TRACES_SAMPLER")
	})
	sub("is told the page's address, and not warned of it", func(m module) {
		m.expect(m.with("LOCKSPAN_PAGE=0").run(program, "none").stderr, `{"level":"info","lock.report":"the live page is at http://127.0.0.1:`)
	})
}

func TestATestGetsItsVerdictWithNoTimeToExit(t *testing.T) {
	m := newModule(t)
	r := m.with("LOCKSPAN_EXIT_WAIT=0").try(lockspan, "go", "test", "-vet=off", "./checks/inversion")
	m.expect(r.stdout, "FAIL\texample.com/app/checks/inversion", "-accept=inversion.Account.mu,inversion.Ledger.mu")
}
