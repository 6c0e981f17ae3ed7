package built

import (
	"context"
	"maps"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The patched SDK announces each tracer provider as the program makes it, and again as the program
// closes it or the garbage collector frees it. The program may do that before a pipeline has
// started, so this file keeps the list of those that are open, and passes the news on to whichever
// pipeline is watching.

// Provider refers to a tracer provider of the program's OpenTelemetry SDK, without
// keeping it alive. Two are equal if their providers are. This package is compiled
// before the SDK, and cannot name its types.
type Provider interface {
	// Value returns the provider, or a nil pointer once that has been collected. A call
	// during a collection saves the provider from it, so never poll this.
	Value() any
}

// Watcher is told of providers, on the goroutine that makes, closes or collects one, in a
// guest section.
type Watcher interface {
	Opened(Provider)
	Closed(Provider)
}

var providers struct {
	sync.Mutex
	open    map[Provider]uint64 // with the place of each in the order of their making
	made    uint64              // how many have been announced
	watcher Watcher

	unannounced map[int64]bool // the goroutines that are inside Unannounced
}

// Unannounced calls build, and tells no Watcher of the providers that it makes on this goroutine.
// It is for lockspan's own, which may come from the same patched SDK as the program's. Call it in
// a guest section.
func Unannounced(build func()) {
	goroutine := runtimelink.Goroutine()
	providers.Lock()
	if providers.unannounced == nil {
		providers.unannounced = make(map[int64]bool)
	}
	providers.unannounced[goroutine] = true
	providers.Unlock()

	defer func() {
		providers.Lock()
		defer providers.Unlock()
		delete(providers.unannounced, goroutine)
	}()
	build()
}

// ProviderOpened is called by the SDK, before it returns a new provider.
func ProviderOpened[T any](p *T) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	opened(ProviderOf(p))
	afterFree(p, closed)
}

// ProviderClosing is called by the SDK, while the provider can still take spans.
func ProviderClosing[T any](ctx context.Context, p *T) {
	ProviderFlushing(ctx)
	closed(ProviderOf(p))
}

// ProviderFlushing is called by the SDK, and lets the last waits become spans first. That
// takes at most a tenth of the time that ctx has left: the rest is for the program's spans.
func ProviderFlushing(ctx context.Context) {
	// The context is the program's code, so it is asked before the guest section. In a synctest
	// bubble it is ignored, since no time passes there while the caller drains.
	var (
		done     <-chan struct{}
		deadline time.Time
	)
	if ctx != nil && !clock.Faked(time.Now()) {
		done = ctx.Done()
		deadline, _ = ctx.Deadline()
	}
	runtimelink.Enter()
	defer runtimelink.Leave()
	if done == nil {
		Drain.Call()
		return
	}
	drainUntil(done, deadline)
}

// drainUntil waits for Drain, but not once done is closed, and for only a tenth of the time
// until the deadline, if there is one.
func drainUntil(done <-chan struct{}, deadline time.Time) {
	var late <-chan time.Time
	if !deadline.IsZero() {
		limit := time.NewTimer(time.Until(deadline) / 10)
		defer limit.Stop()
		late = limit.C
	}
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		Drain.Call()
	}()
	select {
	case <-drained:
	case <-done:
	case <-late:
	}
}

// opened and closed call the watcher with the table unlocked, since that calls the program's code.
func opened(p Provider) {
	providers.Lock()
	if providers.unannounced[runtimelink.Goroutine()] {
		providers.Unlock()
		return
	}
	if providers.open == nil {
		providers.open = make(map[Provider]uint64)
	}
	providers.made++
	providers.open[p] = providers.made
	w := providers.watcher
	providers.Unlock()
	if w != nil {
		w.Opened(p)
	}
}

func closed(p Provider) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	providers.Lock()
	delete(providers.open, p)
	w := providers.watcher
	providers.Unlock()
	if w != nil {
		w.Closed(p)
	}
}

// Watch tells w of the providers that are open, oldest first, and of later ones. Nil
// ends that. w may be told more than once that a provider is closed.
func Watch(w Watcher) {
	providers.Lock()
	providers.watcher = w
	open := slices.Collect(maps.Keys(providers.open))
	sort.Slice(open, func(i, j int) bool { return providers.open[open[i]] < providers.open[open[j]] })
	providers.Unlock()
	if w == nil {
		return
	}
	for _, p := range open {
		w.Opened(p)

		// If it has been closed meanwhile, w may have heard of that too early to understand it.
		providers.Lock()
		_, stillOpen := providers.open[p]
		providers.Unlock()
		if !stillOpen {
			w.Closed(p)
		}
	}
}
