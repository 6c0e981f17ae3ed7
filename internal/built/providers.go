package built

import (
	"cmp"
	"maps"
	"slices"
	"sync"
)

// Provider refers to a tracer provider of the program's OpenTelemetry SDK, without
// keeping it alive. Two are equal if their providers are. This package is compiled
// before the SDK, and cannot name its types.
type Provider interface {
	// Value returns the provider, or a nil pointer once that has been collected. A call
	// during a collection saves the provider from it, so never poll this.
	Value() any
}

// Watcher is told of providers, on the goroutine that makes, closes or collects one.
type Watcher interface {
	Opened(Provider)
	Closed(Provider)
}

var providers struct {
	sync.Mutex
	open    map[Provider]uint64 // with the value of made that each brought about
	made    uint64
	watcher Watcher
}

// ProviderOpened is called by the SDK, before it returns a new provider.
func ProviderOpened[T any](p *T) {
	opened(ProviderOf(p))
	afterFree(p, closed)
}

// ProviderClosing is called by the SDK, while the provider can still take spans.
func ProviderClosing[T any](p *T) {
	Drain.Call()
	closed(ProviderOf(p))
}

func opened(p Provider) {
	providers.Lock()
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
	providers.Lock()
	delete(providers.open, p)
	w := providers.watcher
	providers.Unlock()
	if w != nil {
		w.Closed(p)
	}
}

// Watch tells w of the providers that are open, oldest first, and of later ones. Nil
// ends that.
func Watch(w Watcher) {
	providers.Lock()
	providers.watcher = w
	open := slices.SortedFunc(maps.Keys(providers.open), func(a, b Provider) int {
		return cmp.Compare(providers.open[a], providers.open[b])
	})
	providers.Unlock()
	if w == nil {
		return
	}
	for _, p := range open {
		w.Opened(p)
	}
}
