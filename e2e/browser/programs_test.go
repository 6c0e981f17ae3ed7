package browser

import (
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// followIntoJaeger opens a link of the page, and waits until Jaeger has that trace with some text in it.
func (b *tab) followIntoJaeger(selector, jaeger, text string) {
	b.t.Helper()
	b.await(first(selector))
	link := evaluate[string](b, first(selector)+".href")
	id, isTrace := strings.CutPrefix(link, jaeger+"/trace/")
	if _, ok := send(http.MethodGet, link); !ok || !isTrace {
		b.t.Fatalf("the link is %s, which Jaeger does not serve", link)
	}
	// Jaeger's page asks this in turn. A Jaeger that "go tool" has built comes without that page's scripts.
	eventually(b.t, "Jaeger to have "+text+" in trace "+id, func() bool {
		trace, ok := send(http.MethodGet, jaeger+"/api/traces/"+id)
		return ok && strings.Contains(trace, text)
	})
}

func TestServiceBuiltWithTheCommandIsExplainedAsInTheReport(t *testing.T) {
	lockspan, binary := build(t, "./cmd/lockspan"), filepath.Join(t.TempDir(), "prices")
	output(t, lockspan, "go", "build", "-C", "testdata/prices", "-buildvcs=false", "-o", binary)
	asked, answer := make(chan struct{}), make(chan struct{})
	rates := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		asked <- struct{}{}
		select {
		case <-answer:
		case <-t.Context().Done():
		}
	}))
	jaeger, env := startJaeger(t)
	address, page := freeAddress(t), freeAddress(t)
	env = append(env, "ADDRESS="+address, "RATES_URL="+rates.URL, "LOCKSPAN_PAGE="+page, "LOCKSPAN_STALL_AFTER=500ms")
	prices := startProcess(t, "http://"+page, env, binary)

	b := open(t, "http://"+page+"/")
	b.expect(says("#welcome", "sync.Mutex and sync.RWMutex are seen"))
	eventually(t, "the service to listen", func() bool {
		_, ok := send(http.MethodGet, "http://"+address+"/health")
		return ok
	})
	b.await(says("#answer", "No request was slow") + "&&" + says(".route.healthy", "GET /health"))

	var clients sync.WaitGroup
	clients.Go(func() { send(http.MethodPost, "http://"+address+"/refresh") })
	<-asked
	for range 6 {
		clients.Go(func() { send(http.MethodGet, "http://"+address+"/price") })
	}
	b.await(says("#queues .badge", "6 waiting"))
	b.expect(says("#queues .holder", "POST /refresh") + "&&" + says("#queues .waiter", "GET /price"))

	b.await(says(".route .badge", "6 stuck"))
	b.script(withText(".route summary", "GET /price") + ".click()")
	b.await(first(".slow-request"))
	b.press(".slow-request summary")
	b.await(says(".slow-request[open] .badge", "stuck for") + "&&" + says(".slow-request[open] .part", "behind main."))
	b.expectFit("stuck")
	close(answer)
	clients.Wait()
	b.await("!" + first(".route .badge.danger"))
	b.expect(says(".slow-request[open] summary", "ended"))

	b.await(says("#answer", "7 of 8 requests took over 100 ms"))
	b.expect(says("#answer h2", "Fix first: main.(*Catalog).Refresh") + "&&" + says("#answer h2", "GET /price"))
	b.press("#answer button")
	b.await(says(".culprit[open] .part", "behind main.(*Catalog).Refresh in POST /refresh"))
	b.expect(says(".culprit[open] .part", "waiting for the network"))
	b.followIntoJaeger(".culprit[open] a.jaeger", jaeger, "(*Catalog).Refresh")
	b.expectFit("command")

	onPage := strings.Join(b.texts("#answer h2, #answer .details"), " ")
	b.expectFailedRequests = true
	_ = prices.stdin.Close() // a failure shows in Wait
	if err := prices.Wait(); err != nil {
		t.Fatal(err)
	}
	paragraph, _, _ := strings.Cut(output(t, lockspan, "report", prices.log), "\n\n")
	if inReport := strings.Join(strings.Fields(paragraph), " "); !strings.HasPrefix(inReport, onPage) {
		t.Errorf("the page says\n%s\nand the report\n%s", onPage, inReport)
	}
}

func TestSampleOpensOnItsRoutesAndLeadsIntoJaeger(t *testing.T) {
	jaeger, env := startJaeger(t)
	address := freeAddress(t)
	startProcess(t, "http://"+address, env, build(t, "./examples/service"), "-addr", address)

	b := open(t, "http://"+address+"/")
	b.await(first("main > #answer:first-child") + "&&" + first(".route.healthy") + "&&" + first("#answer button"))
	b.press("#answer button")
	b.await(first(".culprit[open] .part .name"))
	b.followIntoJaeger(".culprit[open] a.jaeger", jaeger, b.texts(".culprit[open] .part .name")[0])
	b.expectFit("sample")
}
