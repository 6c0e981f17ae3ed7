package exporters_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/testrun"
)

// These are ways in which services hang, written as a service would have them, and
// observed at default detail.

// incident is a traced HTTP service that is about to hang.
type incident struct {
	*service
	server  *httptest.Server
	pending sync.WaitGroup
}

// newIncident needs the test to undo the hang before it ends.
func newIncident(t *testing.T, routes map[string]http.HandlerFunc) *incident {
	if !callsite.PackedHasCalls {
		t.Skip("on this platform a lock does not know where it was acquired")
	}
	in := &incident{service: newService(t).join(exporters.WithStallAfter(50 * time.Millisecond))}
	in.server = httptest.NewServer(otelhttp.NewHandler(
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { routes[r.URL.Path](w, r) }), "",
		otelhttp.WithTracerProvider(in.provider),
		otelhttp.WithSpanNameFormatter(func(_ string, r *http.Request) string { return r.Method + " " + r.URL.Path })))
	t.Cleanup(func() {
		in.pending.Wait()
		in.server.Close()
	})
	return in
}

func (in *incident) get(path string) {
	response, err := in.server.Client().Get(in.server.URL + path)
	if err != nil {
		in.t.Error(err)
		return
	}
	_, _ = io.Copy(io.Discard, response.Body)
	_ = response.Body.Close()
}

func (in *incident) meanwhile(f func()) { testrun.Go(&in.pending, f) }

// stallIn returns the first stall whose holder's stack has function. An earlier one
// may have caught the holder on its way there.
func (in *incident) stallIn(function string) (stall fields) {
	in.t.Helper()
	eventually(in.t, "a stall whose holder is in "+function, func() bool {
		for _, stall = range in.lines("lock.stall") {
			if strings.Contains(stall.text("lock.holder.stacktrace"), function) {
				return true
			}
		}
		return false
	})
	return stall
}

type scoreboard struct {
	mu    aqs.RWMutex
	sheet []byte
}

func (b *scoreboard) export(w http.ResponseWriter, _ *http.Request) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	for {
		if _, err := w.Write(b.sheet); err != nil {
			return
		}
	}
}

func (b *scoreboard) reset(http.ResponseWriter, *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sheet = nil
}

func TestReaderThatWritesToASlowClientIsNamed(t *testing.T) {
	b := &scoreboard{sheet: make([]byte, 1<<20)}
	in := newIncident(t, map[string]http.HandlerFunc{"/export": b.export, "/reset": b.reset})
	unread, err := in.server.Client().Get(in.server.URL + "/export")
	succeeds(t, err)
	defer func() { _ = unread.Body.Close() }()
	in.meanwhile(func() { in.get("/reset") })

	stall := in.stallIn("net.(*conn).Write")
	stall.has(t, fields{"lock.request.name": "GET /reset", "lock.holder.request": "GET /export", "lock.holder.mode": "shared", "lock.holder.leaked": nil})
	contains(t, stall.text("lock.holder.function"), "(*scoreboard).export")
}

type batcher struct {
	aqs.Mutex
	workers sync.WaitGroup
	closing chan struct{}
	batch   []string
}

func (b *batcher) flushOnClose() {
	<-b.closing
	b.Lock()
	b.batch = nil
	b.Unlock()
}

func (b *batcher) close() {
	b.Lock()
	defer b.Unlock()
	close(b.closing)
	b.workers.Wait()
}

func TestCloseThatAwaitsAWorkerWhoNeedsItsLockIsNamed(t *testing.T) {
	in, b := newIncident(t, nil), &batcher{closing: make(chan struct{})}
	b.workers.Add(1)
	defer b.workers.Done() // in the worker's stead
	in.meanwhile(b.flushOnClose)
	in.meanwhile(b.close)

	stall := in.stallIn("sync.(*WaitGroup).Wait")
	contains(t, stall.text("lock.holder.function"), "(*batcher).close")
	contains(t, stall.text("code.function.name"), "(*batcher).flushOnClose")
}

type sessions[K comparable] struct {
	mu      aqs.Mutex
	open    map[K]time.Time
	expired func(K)
}

func (s *sessions[K]) expire(key K) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, key)
	s.expired(key)
}

func (s *sessions[K]) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

func TestCallbackThatReentersItsCallerIsADeadlock(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	s := new(sessions[string])
	s.expired = func(string) {
		s.count()
		s.mu.Lock() // to make up for the test's Unlock
	}
	in := newIncident(t, map[string]http.HandlerFunc{"/logout": func(http.ResponseWriter, *http.Request) { s.expire("key") }})
	in.meanwhile(func() { in.get("/logout") })
	deadlock := in.awaitLine("lock.deadlock")
	s.mu.Unlock()

	only(t, "links", deadlock.list("lock.cycle")).has(t, fields{"lock.request.name": "GET /logout"})
	wants, holds, _ := strings.Cut(deadlock.text("lock.report"), "having acquired")
	contains(t, wants, ").count (")
	contains(t, holds, ").expire (")
}

type renderer struct{ slots *aqs.Semaphore }

func (x renderer) render(w http.ResponseWriter, r *http.Request) {
	if x.slots.Acquire(r.Context(), 1) != nil {
		return
	}
	if !r.URL.Query().Has("page") {
		http.Error(w, "no page", http.StatusBadRequest)
		return
	}
	x.slots.Release(1)
}

func (x renderer) preview(_ http.ResponseWriter, r *http.Request) {
	if x.slots.Acquire(r.Context(), 1) == nil {
		defer x.slots.Release(1)
		runtime.Gosched()
	}
}

func TestErrorPathThatKeepsItsPermitIsNamed(t *testing.T) {
	x := renderer{aqs.NewFairSemaphore(2)}
	in := newIncident(t, map[string]http.HandlerFunc{"/render": x.render, "/preview": x.preview})
	for _, path := range []string{"/preview", "/render", "/render?page", "/preview", "/render"} {
		in.get(path)
	}
	in.meanwhile(func() { in.get("/preview") })
	stall := in.awaitLine("lock.stall")
	x.slots.Release(2)

	stall.has(t, fields{"lock.request.name": "GET /preview", "lock.shared_holds": 2, "lock.holder.leaked": true, "lock.holder.status": nil, "lock.cause.chain": nil})
	contains(t, stall.text("lock.holder.function"), "renderer.render")
	if stall["lock.holder.request"] == "GET /preview" {
		t.Error("an innocent request is blamed")
	}
}

// An uplink spools what it cannot send, and its spool sends that again.
type uplink struct {
	mu    aqs.Mutex
	spool *spool
	ready *sync.WaitGroup // both have their first lock
	turn  int
}

type spool struct {
	mu      aqs.Mutex
	backlog int
}

func (u *uplink) divert(http.ResponseWriter, *http.Request) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.ready.Done()
	u.ready.Wait()
	u.spool.keep()
}

func (u *uplink) nextServer() int {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.turn++
	return u.turn
}

func (s *spool) keep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog++
}

func (s *spool) resend(u *uplink) {
	s.mu.Lock()
	defer s.mu.Unlock()
	u.ready.Done()
	u.ready.Wait()
	u.nextServer()
	s.mu.Lock() // to make up for the test's Unlock
}

func TestRequestAndBackgroundJobThatLockInOppositeOrdersAreADeadlock(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	u := &uplink{spool: new(spool), ready: new(sync.WaitGroup)}
	u.ready.Add(2)
	in := newIncident(t, map[string]http.HandlerFunc{"/insert": u.divert})
	in.meanwhile(func() { u.spool.resend(u) })
	in.meanwhile(func() { in.get("/insert") })
	deadlock := in.awaitLine("lock.deadlock")
	u.spool.mu.Unlock()

	contains(t, deadlock.text("lock.report"), "(*uplink).divert (", "(*spool).keep (", "(*spool).resend (", "(*uplink).nextServer (")
	equal(t, "links", len(deadlock.list("lock.cycle")), 2)
	for _, link := range deadlock.list("lock.cycle") {
		if strings.HasSuffix(link.text("code.function.name"), ".keep") {
			link.has(t, fields{"lock.request.name": "GET /insert"})
		} else {
			link.has(t, fields{"trace_id": nil})
		}
	}
}
