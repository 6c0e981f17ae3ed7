package browser

import (
	"context"
	"net/http"
	"slices"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/lockspan/lockspan/aqs"
)

const waiterTime = "#queues .waiter .role"

func TestPageFollowsAWaitFromQueueToTimeline(t *testing.T) {
	s := startService(t)
	b := open(t, s.url)
	j := s.jam(t.Context(), "cart")
	b.await(says("#verdict", "1 waiting for 1 lock"))
	b.expect(says("#queues .holder", j.holderTrace) + "&&" + says("#queues .waiter", j.waiterTrace))
	b.expect(says("#ranking summary", "cart") + "&&" + says("#ranking summary", "1 waiting"))

	j.release()
	b.await(says("#verdict", "Nobody is waiting") + "&&" + says("#timeline .lane", "holdUntilDone"))
	if got, want := b.texts("#timeline .id"), []string{j.waiterTrace, j.holderTrace}; !slices.Equal(got, want) {
		t.Errorf("the lanes are of traces %q, want %q", got, want)
	}
	b.expect(all("#timeline .bar") + ".slice(0, 2).every(bar => bar.offsetWidth > bar.parentNode.offsetWidth / 10)")
}

func TestRefreshKeepsFocusScrollAndOpenedDetails(t *testing.T) {
	s := startService(t)
	s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.do(chromedp.EmulateViewport(1280, 200))
	b.await(first("#queues .waiter"))
	b.press("#queues .waiter summary")
	b.await(says("#queues .stack", "passThrough"))
	b.script(`scrollTo(0, 90); window.focused = document.activeElement; window.shown = ` + first(waiterTime) + ".textContent")

	b.await(first(waiterTime) + ".textContent !== shown")
	b.expect(`scrollY === 90 && document.activeElement === focused && focused.parentNode.open`)
}

func TestFocusSurvivesAChangeOfRank(t *testing.T) {
	s := startService(t)
	early := s.jam(t.Context(), "early")
	b := open(t, s.url)
	b.await(says("#ranking summary", "early"))
	early.release()
	s.jam(t.Context(), "late")
	b.await(says("#ranking summary", "late"))
	b.script(all("#ranking summary") + `.find(e => e.textContent.includes("late")).focus()`)

	b.await(first("#ranking summary") + `.textContent.includes("late")`)
	b.expect("document.activeElement === " + first("#ranking summary"))
}

func TestTimelineStaysPutWhenAQueueEmpties(t *testing.T) {
	s := startService(t)
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(first("#queues .waiter"))
	b.script("window.height = " + first("#queues") + ".offsetHeight")
	j.release()
	b.await(says("#queues", "Nobody is waiting"))
	b.expect(first("#queues") + ".offsetHeight === height")
}

func TestPauseStopsPollingUntilResume(t *testing.T) {
	s := startService(t)
	b := open(t, s.url)
	b.press("#pause")
	b.await(says("#pulse", "Paused"))
	b.script(`window.fetches = 0; const send = fetch; window.fetch = (...request) => (fetches++, send(...request))`)
	s.jam(t.Context(), "cart")

	// Timers fire in order, so this one follows any poll that was due.
	b.script(`setTimeout(() => window.overdue = true, 1500)`)
	b.await("window.overdue")
	b.expect("fetches === 0 && " + first("#welcome"))
	b.press("#pause")
	b.await(says("#queues", "cart"))
}

func TestPageSaysWhenTheServiceStopsAnsweringAndRecovers(t *testing.T) {
	s := startService(t)
	s.jam(t.Context(), "cart")
	url, answerWith := front(t, s.pipeline.Handler())
	b := open(t, url)
	b.expectFailedRequests = true
	b.await(says("#queues", "cart"))

	for reason, fail := range map[string]http.HandlerFunc{
		"HTTP 502":         func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) },
		"unexpected reply": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<p>Please sign in")) },
		"no connection":    func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"no reply in 5 s":  func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		answerWith(fail)
		b.await(says("#offline:not([hidden])", reason))
		b.expect(says("#verdict", "Not answering") + "&&" + says("#queues", "cart"))
	}
	answerWith(s.pipeline.Handler())
	b.await(first("#offline[hidden]") + "&&" + says("#verdict", "1 waiting"))
}

func TestPageSaysWhenObservingHasStopped(t *testing.T) {
	s := startService(t)
	s.deadlock(t.Context(), "left", "right")
	b := open(t, s.url)
	b.await(first(".deadlock.active"))
	if err := s.pipeline.Shutdown(context.Background()); err != nil {
		t.Fatal(err)
	}
	b.await(says("#verdict", "Observing has stopped") + "&&" + says(".deadlock .badge", "may have ended"))
}

func TestRestartIsAnnouncedAndNothingOfTheOldProcessStays(t *testing.T) {
	old := startService(t)
	j := old.jam(t.Context(), "before")
	url, answerWith := front(t, old.pipeline.Handler())
	b := open(t, url)
	b.await(first("#queues .waiter"))
	j.release()
	b.await(first("#timeline .wait"))
	b.press("#timeline .wait summary")
	b.await(first("#timeline .stack") + "&&" + first("#restart[hidden]"))

	if err := old.pipeline.Shutdown(t.Context()); err != nil {
		t.Fatal(err)
	}
	next := startService(t)
	next.jam(t.Context(), "after")
	answerWith(next.pipeline.Handler())
	b.await(says("#restart:not([hidden])", "The service restarted") + "&&" + says("#queues", "after"))
	b.expect("!" + says("main", "before"))
	b.press("#dismiss")
	b.await(first("#restart[hidden]"))
}

func TestFilterFindsWhatIsOnTheScreen(t *testing.T) {
	s := startService(t)
	s.jam(t.Context(), "Cart")
	var till aqs.Mutex
	till.SetName("till")
	till.Lock()
	defer till.Unlock()
	trace := s.route(t.Context(), "POST /checkout", func(context.Context) { passThrough(&till) })
	b := open(t, s.url)
	b.await(all("#queues .lock") + ".length === 2")
	place := evaluate[string](b, all("#queues .site .muted")+`.map(e => e.textContent).find(s => s.startsWith("refresh"))`)

	for typed, want := range map[string]string{"cART": "Cart", trace: "till", "/checkout": "till", place: "till"} {
		b.script(first("#filter") + `.value = ""; document.activeElement.blur()`)
		// KeyEvent sends a key's character apart from it, where a keyboard's can be prevented.
		slash := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"}
		if _, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, slash); err != nil {
			t.Fatal(err)
		}
		b.do(chromedp.KeyEvent(typed))
		if got := b.texts("#queues .lock"); !slices.Equal(got, []string{want}) {
			t.Errorf("%q shows %q, want only %q", typed, got, want)
		}
	}
}
