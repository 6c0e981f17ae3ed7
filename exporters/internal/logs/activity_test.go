package logs

import (
	"strings"
	"testing"

	"github.com/lockspan/lockspan/trace"
)

func TestSentenceNamesTheCallThatTheHolderHadMade(t *testing.T) {
	for calls, want := range map[string]string{
		"": "",
		"net.(*conn).Read example.com/billing.(*Client).Post shop.Charge":   ", which was in billing.(*Client).Post, IO wait",
		"billing.Post shop.Charge.func1 shop.withLock shop.Charge":          ", which was in billing.Post, IO wait",
		"shop.fetch golang.org/x/sync/singleflight.(*Group).Do shop.Charge": ", which was in shop.fetch, IO wait",
		"sync.(*WaitGroup).Wait shop.Charge":                                ", which was in sync.(*WaitGroup).Wait, IO wait",
		"shop.Charge":                                                       ", which was in its own code, IO wait",
	} {
		b := trace.Blame{Status: "IO wait"}
		for _, function := range strings.Fields(calls) {
			b.Activity = append(b.Activity, trace.Site{Function: function})
		}
		if got := doing(&b); got != want {
			t.Errorf("%s: got %q, want %q", calls, got, want)
		}
	}
}
