package built

import (
	"context"
	"testing"
	"time"
)

// nearlyDue has a deadline, and never reaches it.
type nearlyDue struct{ context.Context }

func (nearlyDue) Deadline() (time.Time, bool) { return time.Now().Add(time.Millisecond), true }

func TestAStuckSinkLeavesAFlushItsTime(t *testing.T) {
	stuck := make(chan struct{})
	defer close(stuck)
	Drain.Set(func() { <-stuck })
	defer Drain.Set(nil)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	flushed := make(chan struct{})
	go func() {
		defer close(flushed)
		ProviderFlushing(nearlyDue{ctx})
		cancel()
		ProviderFlushing(ctx)
	}()
	select {
	case <-flushed:
	case <-time.After(time.Minute):
		t.Error("the flush is still waiting for the sink")
	}
}

type openedCounter struct{ count int }

func (c *openedCounter) Opened(Provider) { c.count++ }
func (*openedCounter) Closed(Provider)   {}

func TestOnlyProvidersOfOtherGoroutinesAreAnnouncedWhileLockspanBuildsItsOwn(t *testing.T) {
	type provider struct{ _ *int }
	ours, meanwhile, later := new(provider), new(provider), new(provider)
	var watcher openedCounter
	Watch(&watcher)
	defer Watch(nil)

	Unannounced(func() {
		ProviderOpened(ours)
		done := make(chan struct{})
		go func() {
			defer close(done)
			ProviderOpened(meanwhile)
		}()
		<-done
	})
	ProviderOpened(later)
	if watcher.count != 2 {
		t.Errorf("%d providers were announced, want 2", watcher.count)
	}
	for _, p := range []*provider{ours, meanwhile, later} {
		ProviderClosing(context.Background(), p)
	}
}

// lateWatcher has a provider closed just before it hears that this was opened.
type lateWatcher struct {
	closeIt func()
	open    map[Provider]bool
}

func (w *lateWatcher) Opened(p Provider) {
	w.closeIt()
	w.open[p] = true
}

func (w *lateWatcher) Closed(p Provider) { delete(w.open, p) }

func TestAProviderThatIsClosedAsWatchingBeginsIsNotLeftOpen(t *testing.T) {
	p := new(struct{ _ *int })
	ProviderOpened(p)
	w := &lateWatcher{closeIt: func() { ProviderClosing(context.Background(), p) }, open: make(map[Provider]bool)}
	Watch(w)
	Watch(nil)
	if w.open[ProviderOf(p)] {
		t.Error("the watcher takes it for open")
	}
}
