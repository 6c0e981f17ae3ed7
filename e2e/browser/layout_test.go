package browser

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

var screenshots = flag.String("screenshots", "", "a directory in which to keep pictures of the page")

// phoneWidth is a little less than most phones have.
const phoneWidth = 360

// cutOff lists the text that is too wide for its box. A trace id is shortened on purpose.
const cutOff = `[...document.querySelectorAll("main :not(.id, .axis, .axis *, svg *)")]
	.filter(e => e.textContent && e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)`

// tooSmall lists the controls that a finger would miss.
const tooSmall = `[...document.querySelectorAll("button, input, summary")]
	.filter(e => e.offsetParent && Math.min(e.offsetWidth, e.offsetHeight) < 36).map(e => e.outerHTML)`

// expectFit looks at the page in both colour schemes, wide and narrow.
func (b *tab) expectFit(state string) {
	b.t.Helper()
	backgrounds := make(map[string]string)
	for _, look := range []struct {
		name, scheme string
		width        int64
	}{{"light", "light", 1280}, {"dark", "dark", 1024}, {"narrow", "light", phoneWidth}} {
		b.do(chromedp.EmulateViewport(look.width, 800))
		if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}},
		}); err != nil {
			b.t.Fatal(err)
		}
		b.await(fmt.Sprintf(`innerWidth === %d && matchMedia("(prefers-color-scheme: %s)").matches`, look.width, look.scheme))
		b.expect(`document.documentElement.scrollWidth <= document.documentElement.clientWidth`)
		b.expect(`!/undefined|NaN|\[object/.test(document.body.innerText)`)
		if cut := evaluate[[]string](b, cutOff); len(cut) > 0 {
			b.t.Errorf("cut off at %d px: %q", look.width, cut)
		}
		if small := evaluate[[]string](b, tooSmall); look.width == phoneWidth && len(small) > 0 {
			b.t.Errorf("too small on a phone: %q", small)
		}
		backgrounds[look.scheme] = evaluate[string](b, "getComputedStyle(document.body).backgroundColor")
		b.screenshot(state + "-" + look.name)
	}
	if backgrounds["light"] == backgrounds["dark"] {
		b.t.Errorf("the background is %s in both schemes", backgrounds["dark"])
	}
}

func (b *tab) screenshot(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	b.script("scrollTo(0, 0)")
	picture, err := run(b, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o600)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}

// unfold opens everything, including what opening reveals.
func (b *tab) unfold() {
	b.t.Helper()
	b.await(all("details") + ".every(d => { d.open = true; return d.children.length > 1 })")
}

func TestEmptyPageSaysWhatWillAppearAndFits(t *testing.T) {
	b := open(t, startService(t).url)
	b.expect(says("#verdict", "Nobody is waiting"))
	for _, text := range []string{"no lock has made anyone wait", "Routes", "Delay by lock", "Slow waits", "Deadlocks", "aqs.Mutex"} {
		b.expect(says("#welcome", text))
	}
	b.expectFit("empty")
}

func TestBusyThenDeadlockedShopIsExplainedAndFits(t *testing.T) {
	s, store := startService(t, exporters.WithJaegerURL(serve(t, nil).URL)), newShop()
	s.trade(store)
	b := open(t, s.url)
	for _, name := range []string{"inventory", "prices", "db.pool"} {
		b.await(says("#ranking .lock", name))
	}
	b.await(says("#ranking .worst", "(*shop).Restock"))
	b.await(says("#timeline .lane", "(*shop).Restock"))
	b.expect(first("#ranking .histogram .filled"))
	b.expect("!" + first("#alerts"))
	b.expectFit("busy")

	s.crossPayments(store)
	b.await(says("#verdict", "1 deadlock in force"))
	b.expect(says(".deadlock .row", "holds accounts and wants ledger"))
	b.expect(says(".deadlock .row", "(*shop).Refund"))
	b.expectFit("deadlocked")
}

func TestEverythingUnfoldedFits(t *testing.T) {
	s, store := startService(t, exporters.WithDetail(aqs.DetailAll), exporters.WithStallAfter(300*time.Millisecond)), newShop()
	store.Charge(t.Context(), func() {})
	store.Refund(t.Context(), func() {})
	s.deadlock(t.Context(), "cache")
	s.jam(t.Context(), "stuck")
	brief := s.jam(t.Context(), "brief")
	b := open(t, s.url)
	b.await(says("#alerts > .more", "Show all 5")) // three stalls, the deadlock and the order
	brief.release()
	b.await(says("#timeline", "brief"))
	b.press("#pause")
	b.press("#alerts > .more")
	b.unfold()
	b.expect(says(".stack", "(*shop).Charge"))
	b.expectFit("unfolded")
}

func TestLongNamesAndDepthsAreReadableAtEveryWidth(t *testing.T) {
	const prefix = "GET /api/v2/organizations/{organization}/projects/{project}/"
	s := startService(t)
	var l aqs.ReentrantRWLock
	reading, release := context.WithCancel(t.Context())
	held := make(chan struct{})
	s.route(reading, prefix+"members", func(ctx context.Context) {
		for range 4 {
			l.RLock()
			defer l.RUnlock()
		}
		close(held)
		<-ctx.Done()
	})
	<-held
	s.route(t.Context(), prefix+"settings", func(context.Context) {
		l.Lock()
		l.Unlock()
	})

	b := open(t, s.url)
	shows := func(section string) string {
		text := first(section) + ".innerText" // which leaves out what is hidden
		return fmt.Sprintf(`["depth 4", "/members", "/settings"].every(s => %s.includes(s))`, text)
	}
	b.await(shows("#queues"))
	b.expectFit("long-names")
	b.expect(shows("#queues"))
	release()
	b.await(shows("#timeline"))
	b.expectFit("long-names-ended")
}

func TestPhoneHasRoomForADeadlocksWordsAndKeepsAnOutageInSight(t *testing.T) {
	s := startService(t)
	s.crossPayments(newShop())
	url, answerWith := front(t, s.pipeline.Handler())
	b := open(t, url)
	b.expectFailedRequests = true
	b.do(chromedp.EmulateViewport(phoneWidth, 600))
	b.await(first(".deadlock .row"))
	b.expect(all(".deadlock .row .grow") + ".every(e => e.offsetWidth > 250)")

	answerWith(http.NotFoundHandler())
	b.await(first("#offline:not([hidden])"))
	b.script("scrollTo(0, document.body.scrollHeight)")
	b.expect("scrollY > 300 &&" + all("#offline, #verdict") +
		".map(e => e.getBoundingClientRect()).every(box => box.top >= 0 && box.bottom <= innerHeight)")
}
