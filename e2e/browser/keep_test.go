package browser

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

// rewrite passes each later answer, as data, through a script, and waits until the page shows one.
func (b *tab) rewrite(script string) {
	b.t.Helper()
	b.script(`{
		const send = fetch;
		window.fetch = async (...request) => {
			const data = await (await send(...request)).json();
			` + script + `;
			data.dropped = data.recent_dropped = [{ reason: "rewritten", count: 1, cause: "" }];
			return Response.json(data);
		};
	}`)
	b.await(says("#dropped", "rewritten"))
}

func TestOpenedQueueRowStaysAsEndedUntilItIsClosed(t *testing.T) {
	s := startService(t)
	opened, focused, ignored := s.jam(t.Context(), "opened"), s.jam(t.Context(), "focused"), s.jam(t.Context(), "ignored")
	b := open(t, s.url)
	b.await(exactly(3, "#queues .waiter"))
	b.script(withText("#queues .waiter summary", opened.waiterTrace) + ".click()")
	b.await(says("#queues .stack", "passThrough"))
	b.script(withText("#queues .waiter", focused.waiterTrace) + `.querySelector("button").focus()`)

	opened.release()
	focused.release()
	ignored.release()
	b.await(says("#verdict", "Nobody is waiting") + "&& !" + says("#queues", "ignored"))
	b.expect(says(".queue.gone .waiter[open]", "ended") + "&&" + says(".queue.gone .stack", "passThrough"))
	b.expect(says(".queue.gone:focus-within", "focused"))

	b.do(chromedp.Click(chromedp.CSS(".waiter[open] .role")))
	b.await(says("#queues", "Nobody is waiting"))
}

func TestOpenedWaiterStaysWhenItsQueueGoesOnWithoutIt(t *testing.T) {
	s := startService(t)
	var mu aqs.Mutex
	mu.Lock()
	defer mu.Unlock()
	leaving, leave := context.WithCancel(t.Context())
	defer leave()
	trace := s.request(leaving, func(ctx context.Context) { _ = mu.LockContext(ctx) }) // it only gives up
	b := open(t, s.url)
	b.await(first("#queues .waiter"))
	b.press("#queues .waiter summary")
	s.request(t.Context(), func(context.Context) { passThrough(&mu) })
	b.await(says("#verdict", "2 waiting"))

	leave()
	b.await(says(".queue:not(.gone) .waiter[open]", "ended"))
	b.expect(says(".waiter[open]", trace) + "&&" + says(".waiter:not([open])", "passThrough"))
}

func TestOpenedRowsOutliveTheServicesMemoryOfThem(t *testing.T) {
	s, store := startService(t, exporters.WithMinWait(30*time.Millisecond)), newShop()
	for range 3 {
		s.request(t.Context(), func(ctx context.Context) {
			for ctx.Err() == nil {
				store.Audit(ctx)
			}
		})
	}
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(says("#queues", "cart") + "&&" + first("#summaries summary"))
	j.release()
	b.await(says("#timeline", "cart"))
	b.script(withText("#timeline summary", "cart") + ".click()")
	b.press("#summaries summary")

	b.rewrite("data.waits = data.summaries = []")
	b.expect(says("#timeline .wait[open] .stack", "holdUntilDone") + "&&" + says("#summaries [open]", "ended"))
	b.expect(exactly(2, "#timeline .wait, #summaries details"))
}

func TestOpenedWaitKeepsItsPlaceInTheWindowAsLaterOnesArrive(t *testing.T) {
	s := startService(t)
	j := s.jam(t.Context(), "opened")
	b := open(t, s.url)
	b.await(first("#queues .waiter"))
	j.release()
	b.await(first("#timeline .wait"))
	b.press(`#timeline [value="latest"]`)
	b.press("#timeline .wait summary")
	b.await(first("#timeline .stack"))
	place := first("#timeline [open]") + ".getBoundingClientRect().top"
	b.script("window.place = " + place)

	var later []jam
	for i := range 8 {
		later = append(later, s.jam(t.Context(), fmt.Sprint("later-", i)))
	}
	b.await(says("#verdict", "8 waiting"))
	for _, j := range later {
		j.release()
	}
	b.await(says("#timeline .more", "Show all 9"))
	b.expect(says("#timeline .wait:last-of-type[open]", "opened") + "&& Math.abs(place - " + place + ") < 2")
}

func TestOpenedStallIsNotOverwrittenByTheNextAtItsLock(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(100*time.Millisecond))
	var mu aqs.Mutex
	stall := func() (holder string, release func()) {
		holding, release := context.WithCancel(t.Context())
		held := make(chan struct{})
		holder = s.request(holding, func(ctx context.Context) { holdUntilDone(ctx, &mu, held) })
		<-held
		s.request(t.Context(), func(context.Context) { passThrough(&mu) })
		return holder, release
	}
	firstHolder, release := stall()
	b := open(t, s.url)
	b.await(says(".stall.active[open]", firstHolder))
	b.do(chromedp.Click(chromedp.CSS(".stall .body h3")))
	release()
	s.workers.Wait()

	secondHolder, _ := stall()
	b.await(says(".stall.active", secondHolder))
	b.expect(says(".stall.ended[open]", firstHolder))
}

func TestSelectedTraceIDStaysSelectedAndHoldsNothingElse(t *testing.T) {
	s := startService(t)
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(first("#queues .waiter .id"))
	b.do(chromedp.Click(chromedp.CSS("#queues .waiter .id")))
	isSelected := "getSelection().toString() === " + quote(j.waiterTrace)
	b.expect(isSelected)

	j.release()
	s.deadlock(t.Context(), "left", "right")
	b.await(first(".deadlock.active[open]") + "&&" + says(".queue.gone", "cart"))
	b.expect(isSelected + "&&" + first(".deadlock") + ".getBoundingClientRect().top > 0")
}

// The sums of the last minute are tested in package page, whose clock a test can set.
func TestEverySectionFollowsTheChoiceOfPeriod(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(100*time.Millisecond))
	j := s.jam(t.Context(), "cart")
	b := open(t, s.url)
	b.await(first(".stall"))
	j.release()
	b.await(first(".stall.ended") + "&&" + first("#timeline .wait"))
	b.rewrite(`
		data.now = new Date(Date.parse(data.now) + 120_000);
		const site = { function: "shop.New", short_function: "shop.New", file: "new.go", line: 1 };
		const { recent } = data.locks[0];
		Object.assign(recent, { waits: 77, causes: [{ ...recent.causes[0], site }], histogram: recent.histogram.map(() => 1) })`)
	b.expect(says("#ranking .worst", "holdUntilDone") + "&&" + exactly(1, "#ranking .filled"))

	b.press(`#period [value="minute"]`)
	b.await(says("#ranking .worst", "shop.New") + "&&" + says("#ranking .figure", "77"))
	b.expect(exactly(13, "#ranking .filled") + "&& !" + first("#timeline .wait, .stall"))
}
