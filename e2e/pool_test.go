//go:build unix

package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// buildWatched builds a module of testdata with the command.
func buildWatched(t *testing.T, name string, flags ...string) string {
	dir := t.TempDir()
	lockspan, binary := filepath.Join(dir, "lockspan"), filepath.Join(dir, name)
	for _, args := range [][]string{
		{"go", "-C", "..", "build", "-o", lockspan, "./cmd/lockspan"},
		append([]string{lockspan, "go", "build", "-C", "testdata/" + name, "-buildvcs=false", "-o", binary}, flags...),
	} {
		if out, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%q: %v\n%s", args, err, out)
		}
	}
	return binary
}

func printed(line string) func(*process) bool {
	return func(p *process) bool { return strings.Contains(p.stdout.String(), line) }
}

const noCaller = 0

// call sends a request as part of the trace with this number, unless that is noCaller.
func call(t *testing.T, method, url string, trace int) {
	request, _ := http.NewRequestWithContext(t.Context(), method, url, nil)
	if trace != noCaller {
		request.Header.Set("Traceparent", fmt.Sprintf("00-%032x-%016x-01", trace, trace))
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Error(err)
		return
	}
	defer func() { _ = response.Body.Close() }()
	if text, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		t.Errorf("%s: %s", url, text)
	}
}

func TestWaitForARealPoolLeadsThroughALockToItsCause(t *testing.T) {
	database, ledger := startPostgres(t), buildWatched(t, "ledger")
	for kind, name := range map[string]string{
		"sql":     "sql.DB (pool of 1) opened by main.main",
		"pgxpool": "semaphore.Weighted in puddle.Pool (pool of 1) opened by main.main",
	} {
		t.Run(kind, func(t *testing.T) {
			j, address := startJaeger(t), freeAddress(t)
			bank, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			defer func() { _ = bank.Close() }()
			p := startProcess(t, ledger, []string{kind, database, bank.Addr().String(), address},
				[]string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + j.url(overHTTP), "OTEL_SERVICE_NAME=" + serviceName, "OTEL_BSP_SCHEDULE_DELAY=50"}, printed("listening"))

			var requests sync.WaitGroup
			requests.Go(func() { call(t, "POST", "http://"+address+"/rates", 1) })
			quote, err := bank.Accept()
			must(t, err)
			requests.Go(func() { call(t, "POST", "http://"+address+"/settle", 2) })
			eventually(t, "the settlement", func() bool { return printed("settling")(p) })
			requests.Go(func() { call(t, "GET", "http://"+address+"/orders", 3) })
			eventually(t, "the order", func() bool { return printed("ordering")(p) })
			time.Sleep(time.Second) // the bank is slow
			_, err = io.WriteString(quote, "1.09\n")
			must(t, err)
			requests.Wait()
			must(t, quote.Close())

			var path []*span
			eventually(t, "the chain in Jaeger", func() bool {
				path = j.traces(t).path("GET /orders", "lock.wait "+name, "blocked by main.(*Ledger).Settle", "lock.wait main.Rates.mu", "blocked by main.(*Rates).Refresh")
				return path != nil
			})
			path = path[1:]
			path[0].wantTags(t, map[string]string{
				"lock.request.name": "GET /orders", "code.function.name": "main.(*Ledger).Orders", "lock.holder.request": "POST /settle",
				"lock.cause.function": "main.(*Rates).Refresh", "lock.cause.request": "POST /rates",
			})
			path[3].wantTags(t, map[string]string{"lock.holder.status": "IO wait"})
			if activity := path[3].Tags.get("lock.holder.activity"); strings.TrimLeft(path[0].TraceID, "0") != "3" || !strings.Contains(activity, "main.(*Bank).Quote") {
				t.Errorf("in trace %s, the activity is %s", path[0].TraceID, activity)
			}
			eventually(t, "the activity in the log", func() bool { return strings.Contains(p.stderr.String(), "main.(*Bank).Quote") })
		})
	}
}
