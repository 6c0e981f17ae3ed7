package browser

import (
	"flag"
	"fmt"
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

// expectFit looks at the page in both colour schemes, wide and narrow.
func (b *tab) expectFit(state string) {
	b.t.Helper()
	backgrounds := make(map[string]string)
	for _, look := range []struct {
		name, scheme string
		width        int64
	}{{"light", "light", 1280}, {"dark", "dark", 1280}, {"narrow", "light", 360}} {
		b.do(chromedp.EmulateViewport(look.width, 800))
		if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}},
		}); err != nil {
			b.t.Fatal(err)
		}
		b.await(fmt.Sprintf(`innerWidth === %d && matchMedia("(prefers-color-scheme: %s)").matches`, look.width, look.scheme))
		b.expect(`document.documentElement.scrollWidth <= document.documentElement.clientWidth`)
		b.expect(`!/undefined|NaN|\[object/.test(document.body.innerText)`)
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
	for _, text := range []string{"No lock has made anyone wait", "Delay by lock", "Slow waits", "Deadlocks", "aqs.Mutex"} {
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
