package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

// patience only bounds a failure. A passing test never waits it out.
const patience = 30 * time.Second

// quickPolls makes the page ask four times a second, and not once, since most tests wait for several answers.
const quickPolls = `{
	const later = setTimeout;
	window.setTimeout = (f, ms) => later(f, ms === 1000 ? 250 : ms);
	document.dispatchEvent(new Event("visibilitychange"));
}`

// tab fails its test on anything in the console, and on any request to another origin.
type tab struct {
	t   *testing.T
	ctx context.Context

	// expectFailedRequests allows the browser's own messages about those.
	expectFailedRequests bool
}

func open(t *testing.T, address string) *tab {
	t.Helper()
	page, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	ctx, closeTab := chromedp.NewContext(chromium)
	b := &tab{t: t, ctx: ctx}
	messages, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)

	var console []chromedp.ConsoleMessage
	var requested []string
	var listeners sync.WaitGroup
	listeners.Go(func() {
		for m, err := range messages {
			if err == nil {
				console = append(console, m)
			}
		}
	})
	listeners.Go(func() {
		for r, err := range requests {
			if err == nil {
				requested = append(requested, r.Request.URL)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		listeners.Wait()
		for _, m := range console {
			if !b.expectFailedRequests || m.Source != "network" {
				t.Errorf("in the console: %s", m)
			}
		}
		if len(requested) == 0 {
			t.Error("no request was seen, not even for the page")
		}
		for _, r := range requested {
			if !strings.HasPrefix(r, "http://"+page.Host+"/") && !strings.HasPrefix(r, "data:") {
				t.Errorf("request to another origin: %s", r)
			}
		}
	})
	b.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate(address))
	b.script(quickPolls)
	b.await(`document.querySelector("main section")`)
	return b
}

func run[T any](b *tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, 2*patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if _, err := run(b, chromedp.Steps(steps...)); err != nil {
		b.t.Fatal(err)
	}
}

func evaluate[T any](b *tab, script string) T {
	b.t.Helper()
	result, err := run(b, chromedp.Evaluate[T](script))
	if err != nil {
		b.t.Fatalf("%s: %v", script, err)
	}
	return result
}

func (b *tab) script(script string) {
	b.t.Helper()
	evaluate[chromedp.Void](b, script)
}

func (b *tab) await(condition string) {
	b.t.Helper()
	poll := chromedp.Poll[bool]("Boolean("+condition+")", chromedp.WithPollingInterval(25*time.Millisecond), chromedp.WithPollingTimeout(patience))
	if _, err := run(b, poll); err != nil {
		b.t.Fatalf("waiting for %s: %v\nThe page says:\n%s", condition, err, evaluate[string](b, "document.body.innerText"))
	}
}

func (b *tab) expect(condition string) {
	b.t.Helper()
	if !evaluate[bool](b, "Boolean("+condition+")") {
		b.t.Errorf("not true: %s\nThe page says:\n%s", condition, evaluate[string](b, "document.body.innerText"))
	}
}

// press uses the keyboard, as anything on the page must allow.
func (b *tab) press(selector string) {
	b.t.Helper()
	b.script(first(selector) + ".focus()")
	b.do(chromedp.KeyEvent("\r"))
}

func (b *tab) texts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, all(selector)+".map(e => e.textContent)")
}

func quote(s string) string {
	quoted, _ := json.Marshal(s) // a string always encodes
	return string(quoted)
}

func first(selector string) string { return "document.querySelector(" + quote(selector) + ")" }

func all(selector string) string { return "[...document.querySelectorAll(" + quote(selector) + ")]" }

// says is the condition that some element has text in it.
func says(selector, text string) string {
	return fmt.Sprintf("%s.some(e => e.textContent.includes(%s))", all(selector), quote(text))
}

// exactly is the condition that there are n such elements.
func exactly(n int, selector string) string { return fmt.Sprintf("%s.length === %d", all(selector), n) }

// withText is the first element that has text in it.
func withText(selector, text string) string {
	return fmt.Sprintf("%s.find(e => e.textContent.includes(%s))", all(selector), quote(text))
}
