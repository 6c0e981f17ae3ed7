package page

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

func (f *fixture) ask(method, target, accept string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	r.Header.Set("Accept", accept)
	f.Handler(f.contended).ServeHTTP(w, r)
	return w
}

func TestFormatFollowsQueryThenPathAndAccept(t *testing.T) {
	const asHTML, asJSON = "text/html; charset=utf-8", "application/json"
	for _, c := range []struct{ target, accept, want string }{
		{"/", "", asHTML},
		{"/any/where", "*/*", asHTML},
		{"/", "text/html, application/json", asHTML},
		{"/locks.json?format=html", asJSON, asHTML},
		{"/?format=json", "text/html", asJSON},
		{"/debug/locks/data.json", "", asJSON},
		{"/", "application/json, text/plain, */*", asJSON},
	} {
		w := newFixture("").ask(http.MethodGet, c.target, c.accept)
		if got := w.Header().Get("Content-Type"); w.Code != http.StatusOK || got != c.want || json.Valid(w.Body.Bytes()) != (got == asJSON) {
			t.Errorf("%s accepting %q: %d %s %.20q, want %s", c.target, c.accept, w.Code, got, w.Body, c.want)
		}
	}
}

func TestOnlyReadsAreAllowedAndEveryAnswerIsGuarded(t *testing.T) {
	for _, c := range []struct {
		method, target string
		want           int
	}{
		{http.MethodGet, "/", http.StatusOK},
		{http.MethodHead, "/?format=json", http.StatusOK},
		{http.MethodGet, "/?format=xml", http.StatusBadRequest},
		{http.MethodPost, "/", http.StatusMethodNotAllowed},
		{http.MethodDelete, "/?format=json", http.StatusMethodNotAllowed},
	} {
		w := newFixture("").ask(c.method, c.target, "")
		h := w.Header()
		if w.Code != c.want || (h.Get("Allow") == "GET, HEAD") != (c.want == http.StatusMethodNotAllowed) {
			t.Errorf("%s %s: %d allowing %q, want %d", c.method, c.target, w.Code, h.Get("Allow"), c.want)
		}
		if h.Get("X-Content-Type-Options") != "nosniff" || h.Get("Cache-Control") != "no-store" ||
			!strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none';") {
			t.Errorf("%s %s: headers %v", c.method, c.target, h)
		}
	}
}

func TestHeadHasTheLengthButNoBody(t *testing.T) {
	f := newFixture("")
	get, head := f.ask(http.MethodGet, "/", ""), f.ask(http.MethodHead, "/", "")
	if length := head.Header().Get("Content-Length"); head.Body.Len() != 0 || length != strconv.Itoa(get.Body.Len()) {
		t.Errorf("%d bytes with Content-Length %s, where GET has %d", head.Body.Len(), length, get.Body.Len())
	}
}

func TestPolicyAllowsExactlyTheDocumentsOwnCode(t *testing.T) {
	w := newFixture("").ask(http.MethodGet, "/", "")
	for _, tag := range []string{"script", "style"} {
		found := regexp.MustCompile(`(?s)<`+tag+`[^>]*>(.+?)</`+tag).FindAllStringSubmatch(w.Body.String(), -1)
		if len(found) != 1 {
			t.Fatalf("%d %s elements, want 1", len(found), tag)
		}
		sum := sha256.Sum256([]byte(found[0][1]))
		want := tag + "-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "';"
		if policy := w.Header().Get("Content-Security-Policy"); !strings.Contains(policy, want) {
			t.Errorf("the policy %q lacks %q", policy, want)
		}
	}
}

func TestLockNamesNeverReachAnAnswerAsMarkup(t *testing.T) {
	f := newFixture("")
	f.feed(delayed("<marquee>", 1))
	if page := f.ask(http.MethodGet, "/", "").Body.String(); strings.Contains(page, "marquee") {
		t.Error("the name is in the document")
	}
	if data := f.ask(http.MethodGet, "/?format=json", "").Body.String(); !strings.Contains(data, `"\u003cmarquee\u003e"`) {
		t.Errorf("the name is not escaped in %s", data)
	}
}

// stuckClient does not finish a write until it is let go.
type stuckClient struct {
	*httptest.ResponseRecorder
	writing, letGo chan struct{}
}

func (c stuckClient) Write(b []byte) (int, error) {
	close(c.writing)
	<-c.letGo
	return len(b), nil
}

func TestStuckClientBlocksNeitherTheSinkNorOtherClients(t *testing.T) {
	f, client := newFixture(""), stuckClient{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}
	defer close(client.letGo)
	go f.Handler(f.contended).ServeHTTP(client, httptest.NewRequest(http.MethodGet, "/?format=json", nil))
	<-client.writing

	answer := make(chan string, 1)
	go func() {
		f.feed(delayed("cart", 1))
		answer <- f.ask(http.MethodGet, "/?format=json", "").Body.String()
	}()
	select {
	case got := <-answer:
		if !strings.Contains(got, "cart") {
			t.Errorf("the record is missing from %s", got)
		}
	case <-time.After(time.Minute):
		t.Fatal("blocked")
	}
}

func TestAnswersAreConsistentWhileRecordsArrive(t *testing.T) {
	f := newFixture("")
	var feeder sync.WaitGroup
	defer feeder.Wait()
	testrun.Go(&feeder, func() {
		for i := range 2000 {
			f.feed(delayed("cart", 1, trace.SiteTally{Site: trace.Site{Line: i % 50}, DelayCaused: time.Duration(i)}),
				selfDeadlock(i), &trace.Wait{Lock: mutex(uint64(i), "cache"), Waiter: waiting(int64(i), 0, time.Minute)})
		}
	})
	for range 50 {
		var got struct {
			Locks []struct {
				Waits     int
				Histogram []int
			}
		}
		if err := json.Unmarshal(f.ask(http.MethodGet, "/?format=json", "").Body.Bytes(), &got); err != nil {
			t.Fatal(err)
		}
		if len(got.Locks) > 0 && got.Locks[0].Waits != got.Locks[0].Histogram[3] {
			t.Fatalf("the count and the histogram disagree: %+v", got.Locks[0])
		}
	}
}

func BenchmarkHandleWait(b *testing.B) {
	who := trace.Actor{Stack: make([]trace.Site, 12), Request: request(1)}
	w := &trace.Wait{Waiter: trace.Waiter{Actor: who, Duration: time.Millisecond}, Blame: []trace.Blame{{Actor: who}, {Actor: who}}}
	handle := New(Config{JaegerURL: "http://jaeger.test"}).Sink().Handle
	b.ResetTimer()
	for range b.N {
		handle(w)
	}
}
