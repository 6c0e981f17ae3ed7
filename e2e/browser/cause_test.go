package browser

import (
	"context"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
)

func relay(outer, inner *aqs.Mutex, held chan<- struct{}) {
	outer.Lock()
	close(held)
	passThrough(inner)
	outer.Unlock()
}

func TestChainIsShownDownToItsCauseWhileItLastsAndAfter(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(200*time.Millisecond))
	var engine, socket aqs.Mutex
	engine.SetName("engine")
	socket.SetName("socket")
	dialling, connect := context.WithCancel(t.Context())
	defer connect()
	held := make(chan struct{})
	cause := s.request(dialling, func(ctx context.Context) { holdUntilDone(ctx, &socket, held) })
	<-held
	relaying := make(chan struct{})
	s.request(t.Context(), func(context.Context) { relay(&engine, &socket, relaying) })
	<-relaying
	for range 5 {
		s.request(t.Context(), func(context.Context) { passThrough(&engine) })
	}

	b := open(t, s.url)
	b.await(says(".stall .hop h3", "for socket") + "&&" + says(".stall .hop .line:has(.badge.warning)", cause) + "&&" + says(".stall .line", "5 goroutines"))
	b.expect(says(".stall .subject", "behind browser.holdUntilDone") + "&&" + says(".stall .request-name", "request"))
	b.expect(says(".queue .row", "socket held by browser.holdUntilDone") + "&&" + says(".queue .row", "Waiters by stack"))
	b.expectFit("chain")

	connect()
	b.await(says("#timeline .lane", "waited for socket") + "&&" + says("#timeline .lane:has(.badge.warning)", cause))
	b.await(says("#ranking .ranked:first-of-type .lock", "engine") + "&&" + says("#ranking .ranked:first-of-type .worst", "holdUntilDone"))
	b.press("#pause")
	b.unfold()
	b.expect(says("#ranking .body", "behind holders, and") + "&&" + says("#ranking .causes", "holding socket"))
	b.expectFit("chain-ended")
}

// leak returns with mu held, on only one of its paths, as a mistake would.
func leak(mu *aqs.Mutex, failures <-chan bool) {
	mu.Lock()
	if <-failures {
		return
	}
	mu.Unlock()
}

func TestLeakIsShownThoughEveryCallerGivesUp(t *testing.T) {
	s := startService(t, exporters.WithStallAfter(300*time.Millisecond))
	var mu aqs.Mutex
	failures := make(chan bool, 1)
	failures <- true
	leak(&mu, failures)
	s.workers.Go(func() {
		for t.Context().Err() == nil {
			mu.TryLockFor(50 * time.Millisecond)
		}
	})
	b := open(t, s.url)
	b.await(says(".stall.active .subject", "leaked by browser.leak") + "&&" + says(".stall .badge", "leaked"))
	b.expect(says(".stall p", "that gave up") + "&&" + says(".stall .hint", "LockContext"))
	b.expectFit("leak")
}

func TestAlikeWaitsDoNotCrowdOutADifferentOne(t *testing.T) {
	s := startService(t)
	var crowded aqs.Mutex
	crowded.Lock()
	for range 8 {
		s.request(t.Context(), func(context.Context) { passThrough(&crowded) })
	}
	b := open(t, s.url)
	b.await(says("#verdict", "8 waiting"))
	j := s.jam(t.Context(), "different")
	b.await(says("#verdict", "9 waiting"))
	j.release()
	b.await(says("#timeline .lock", "different"))
	crowded.Unlock()
	b.await(says("#timeline .more", "Show all 9"))
	b.expect(all("#timeline .wait") + ".length === 6 &&" + says("#timeline .wait:last-of-type .lock", "different"))
}

func TestManySmallWaitsAreSummedWithTheirHolder(t *testing.T) {
	s, store := startService(t, exporters.WithMinWait(100*time.Millisecond), exporters.WithWarnWait(time.Second)), newShop()
	for range 3 {
		s.request(t.Context(), func(ctx context.Context) {
			for ctx.Err() == nil {
				store.Audit(ctx)
			}
		})
	}
	b := open(t, s.url)
	b.await(says("#summaries summary", "for inventory held by browser.(*shop).Audit"))
	b.press("#pause")
	b.unfold()
	b.expectFit("summaries")
}

func TestLongQueueOutranksAnOlderShortOneAndNamesItsHolder(t *testing.T) {
	s := startService(t)
	s.jam(t.Context(), "older")
	b := open(t, s.url)
	b.await(says("#ranking .lock", "older"))
	pool := aqs.NewGate("crowded", 1)
	defer pool.Took(t.Context(), 1)()
	for range 500 {
		s.request(t.Context(), func(ctx context.Context) {
			defer pool.Waits(ctx, 1)(context.Canceled)
			<-ctx.Done()
		})
	}
	const top = "#ranking .ranked:first-of-type "
	b.await(says(top+".badge", "500 waiting") + "&&" + says(top+".worst", "TestLongQueue"))
	b.expect(says("#ranking .worst", "holdUntilDone"))
}
