package command

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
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
		r := m.with(newReceiver(m, false).endpoint).try(program, "exit")
		m.expect(r.stderr, `"lock.wait"`, `"lock.contention"`, "allows them 10ms, which LOCKSPAN_EXIT_WAIT changes")
		if r.code != 3 {
			m.Errorf("exit code %d", r.code)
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
		for _, c := range []struct{ code, wait, said string }{{"1", "", "10ms"}, {"0", "", "400ms"}, {"1", "30ms", "30ms"}, {"0", "30ms", "30ms"}, {"1", "0", ""}} {
			r := m.with("LOCKSPAN_EXIT_WAIT="+c.wait).try(program, "stuck", c.code)
			m.expect(r.stderr, `"lock.wait"`, `"lock.contention"`)
			if c.said == "" {
				m.refuse(r.stderr, "lock.setup")
			} else {
				m.expect(r.stderr, "allows them "+c.said)
			}
			if (r.code == 0) != (c.code == "0") {
				m.Errorf("%+v: exit code %d", c, r.code)
			}
		}
	})
	sub("keeps the code of its first exit", func(m module) {
		for range 10 {
			if r := m.with(patientExit).try(program, "twice"); r.code != 3 || !strings.Contains(r.stdout, "exiting again") {
				m.Fatalf("%+v", r)
			}
		}
	})
	sub("has only the provider with lock spans flushed", func(m module) {
		out := m.with(patientExit, "LOCKSPAN_MIN_WAIT=15ms").run(program, "two").stdout
		m.expect(out, "exported lock.wait store.Store.mu")
		m.refuse(out, "idle")
	})
	sub("is not flushed with nothing pending", func(m module) {
		m.refuse(m.with(patientExit, "LOCKSPAN_MIN_WAIT=1h").run(program, "two").stdout, "exported")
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
