package browser

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

const slowRequest = 50 * time.Millisecond

func reload(mu *aqs.Mutex, waiters int, d time.Duration, held chan<- struct{}) {
	mu.Lock()
	close(held)
	for mu.QueueLength() < waiters {
		time.Sleep(time.Millisecond)
	}
	time.Sleep(d)
	mu.Unlock()
}

// slowDown makes requests of a route wait behind reload for d, and returns the trace id of the last.
func (s *service) slowDown(route string, requests int, d time.Duration) (trace string) {
	var mu aqs.Mutex
	mu.SetName("catalog")
	held := make(chan struct{})
	var done sync.WaitGroup
	done.Go(func() { reload(&mu, requests, d, held) })
	<-held
	for range requests {
		done.Add(1)
		trace = s.route(s.t.Context(), route, func(context.Context) {
			passThrough(&mu)
			done.Done()
		})
	}
	done.Wait()
	return trace
}

func TestRoutesLeadByKeyboardToACauseAndOneRequestsTimeline(t *testing.T) {
	s := startService(t, exporters.WithSlowRequest(slowRequest))
	s.route(t.Context(), "GET /health", func(context.Context) {})
	s.route(t.Context(), "GET /nap", func(context.Context) { time.Sleep(2 * slowRequest) })
	s.slowDown("GET /price", 4, 4*slowRequest)
	b := open(t, s.url)
	b.await(says("#answer", "of 6 requests"))
	b.expect(says("#answer h2", "Fix first: browser.reload") + "&&" + first("main > #answer:first-child + #routes"))
	if got, want := b.texts(".route summary .name"), []string{"GET /price", "GET /nap", "GET /health"}; !slices.Equal(got, want) {
		t.Errorf("the routes are %q, want %q", got, want)
	}
	// A build without the command sees no sleep.
	widthOf := func(route, piece string) string {
		return fmt.Sprintf(`(bar => bar.querySelector(%q).offsetWidth / bar.offsetWidth)(%s.querySelector(".shares"))`,
			piece, withText(".route", route))
	}
	b.expect(widthOf("/nap", ".unexplained") + "> 0.99 &&" + widthOf("/price", ":not(.unexplained)") + "> 0.5")

	b.press(".route summary")
	b.await(says(".culprit", "behind browser.reload, for catalog"))
	b.press(".culprit summary")
	b.await(says(".culprit .part", "behind browser.reload") + "&&" + says(".culprit .part .note", "browser.passThrough"))
	b.expect(all(".culprit .bar") + ".slice(0, 2).every(bar => bar.offsetWidth > bar.parentNode.offsetWidth / 2)")
	b.expectFit("routes")

	b.script(first("#filter") + `.value = "/health"; ` + first("#filter") + `.dispatchEvent(new Event("input"))`)
	b.expect(exactly(1, ".route") + "&&" + first(".route.healthy"))
}

func TestOpenedRequestStaysWhenAWorseOneComes(t *testing.T) {
	s := startService(t, exporters.WithSlowRequest(slowRequest))
	opened := s.slowDown("GET /price", 1, 2*slowRequest)
	b := open(t, s.url)
	b.await(first("#answer button"))
	b.press("#answer button")
	b.await(says(".culprit .example", opened))
	b.press(".slow-request summary")

	longest := evaluate[float64](b, "parseFloat("+first(".culprit .part .figure")+".textContent)")
	worse := s.slowDown("GET /price", 1, 2*time.Duration(longest)*time.Millisecond)
	b.await(says(".slow-request:not([open])", worse))
	b.expect(says(".culprit .example", opened) + "&&" + says(".slow-request[open]", opened))
}

func TestHostileRouteStaysTextAndFits(t *testing.T) {
	const name = `GET /</script><img src=x onerror="window.hit=1"> a.b(*c).d __proto__`
	s := startService(t, exporters.WithSlowRequest(slowRequest))
	s.slowDown(name, 1, 2*slowRequest)
	b := open(t, s.url)
	b.await(says("#answer h2", name))
	b.press("#answer button")
	b.await(says(".part .name", name) + "&&" + says(".route summary .name", name))
	b.expect("!window.hit && !" + first("main :is(img, script, [onerror])"))
	b.expectFit("hostile-route")
}

func TestVerdictAndRoutesFollowTheChoiceOfPeriod(t *testing.T) {
	s := startService(t, exporters.WithSlowRequest(slowRequest))
	s.slowDown("GET /price", 1, 2*slowRequest)
	b := open(t, s.url)
	b.await(says("#answer h2", "Fix first"))
	b.rewrite(`
		Object.assign(data.recent_verdict, { headline: "No request was slow.", details: [], kind: "", route: "" });
		Object.assign(data.recent_routes[0], { count: 77, slow: 0, slow_time_ms: 0 })`)
	b.expect(says("#answer h2", "Fix first") + "&&" + first(".shares"))

	b.press(`#period [value="minute"]`)
	b.await(says("#answer h2", "No request was slow") + "&&" + says(".route.healthy .count", "77"))
}
