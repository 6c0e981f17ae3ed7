package providers

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// followed is the table of tracer providers that have a span processor of lockspan's. A provider
// enters it when the patched SDK announces it, or else on becoming the default. The table keeps
// none of the SDK's providers alive.
type followed struct {
	mu        sync.Mutex
	followers map[built.Provider]*follower

	// These count the providers that were announced. They are written under mu.
	announcedEver atomic.Uint32
	announcedOpen atomic.Int64

	endedSpans atomic.Pointer[endedSpans] // nil until two that were announced are open at once
}

// follower is the span processor for one provider.
type follower struct {
	spans.Follower
	table    *followed
	provider built.Provider
	number   uint32 // its place among those that were announced, from 1; or 0

	// Asked to unregister a processor that they lack, older SDKs remove another.
	registered atomic.Bool
}

func (f *follower) announced() bool { return f.number > 0 }

// host returns f's provider, or nil if that has been collected.
func (f *follower) host() spans.Host {
	value := f.provider.Value()
	if sdk, isSDK := value.(*sdktrace.TracerProvider); isSDK && sdk == nil {
		return nil
	}
	host, _ := value.(spans.Host)
	return host
}

// OnEnd notes whose span it was, before package follow forgets it.
func (f *follower) OnEnd(span sdktrace.ReadOnlySpan) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if ended := f.table.endedSpans.Load(); ended != nil && f.announced() && span.SpanContext().IsSampled() {
		ended.put(span.SpanContext().SpanID(), f.number)
	}
	f.Follower.OnEnd(span)
}

// Shutdown forgets the open spans of the whole process, since their ends will not be seen.
// A program that makes several providers keeps them until it closes the last.
func (f *follower) Shutdown(ctx context.Context) error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if f.announced() && f.table.anyAnnounced() {
		return nil
	}
	return f.Follower.Shutdown(ctx)
}

// anyAnnounced reports whether a provider that was announced is still open.
func (t *followed) anyAnnounced() bool { return t.announcedOpen.Load() > 0 }

// everAnnounced reports whether one was announced, even if it has been closed.
func (t *followed) everAnnounced() bool { return t.announcedEver.Load() > 0 }

// otherHost is the table's key for a Host of another type than the SDK's.
type otherHost struct{ host spans.Host }

func (h otherHost) Value() any { return h.host }

func keyOf(host spans.Host) built.Provider {
	if sdk, isSDK := host.(*sdktrace.TracerProvider); isSDK {
		return built.ProviderOf(sdk)
	}
	return otherHost{host}
}

// add follows host, unless it is followed already, and returns its follower.
func (t *followed) add(host spans.Host) *follower { return t.register(keyOf(host), false) }

// Opened implements built.Watcher.
func (t *followed) Opened(provider built.Provider) { t.register(provider, true) }

// register returns nil if the provider has been collected.
func (t *followed) register(provider built.Provider, announced bool) *follower {
	f := &follower{table: t, provider: provider}
	host := f.host()
	if host == nil {
		return nil
	}
	if existing := t.insert(f, announced); existing != nil {
		return existing
	}
	runtimelink.AsHost(func() { host.RegisterSpanProcessor(f) })
	f.registered.Store(true)
	return f
}

// insert puts f in the table, or else returns the follower that its provider has already.
func (t *followed) insert(f *follower, announced bool) (existing *follower) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if existing := t.followers[f.provider]; existing != nil {
		return existing
	}
	if t.followers == nil {
		t.followers = make(map[built.Provider]*follower)
	}
	t.followers[f.provider] = f
	if announced {
		f.number = t.announcedEver.Add(1)
		open := t.announcedOpen.Add(1)
		if open > 1 && t.endedSpans.Load() == nil {
			t.endedSpans.Store(new(endedSpans))
		}
	}
	return nil
}

// Closed implements built.Watcher. The follower leaves before the provider shuts down, since
// that fails if its context is done when the turn of any processor comes.
func (t *followed) Closed(provider built.Provider) {
	if f := t.get(provider); f != nil && f.announced() {
		t.remove(f)
	}
}

// remove takes f out of the table, and off its provider.
func (t *followed) remove(f *follower) {
	t.mu.Lock()
	present := t.followers[f.provider] == f
	if present {
		delete(t.followers, f.provider)
		if f.announced() {
			t.announcedOpen.Add(-1)
		}
	}
	t.mu.Unlock()

	if host := f.host(); present && host != nil && f.registered.Load() {
		runtimelink.AsHost(func() { host.UnregisterSpanProcessor(f) })
	}
}

// removeAll ends the following, and returns the open providers that were announced.
func (t *followed) removeAll() (announced []spans.Host) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	built.Watch(nil)
	for _, f := range t.list() {
		t.remove(f)
		if host := f.host(); host != nil && f.announced() {
			announced = append(announced, host)
		}
	}
	return announced
}

func (t *followed) get(provider built.Provider) *follower {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.followers[provider]
}

func (t *followed) list() []*follower {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Values(t.followers))
}

// makerOf returns the announced provider that made a span, or nil if that is not known.
func (t *followed) makerOf(span oteltrace.SpanContext) spans.Host {
	if !t.anyAnnounced() || !span.IsValid() {
		return nil
	}
	var maker *follower
	if open := follow.OpenSpan(span.SpanID()); open != nil {
		if sdk, isSDK := open.TracerProvider().(*sdktrace.TracerProvider); isSDK {
			maker = t.get(keyOf(sdk))
		}
	} else if ended := t.endedSpans.Load(); ended != nil {
		maker = t.numbered(ended.get(span.SpanID()))
	}
	if maker == nil || !maker.announced() {
		return nil
	}
	return maker.host()
}

// numbered returns the follower that has this number, or nil.
func (t *followed) numbered(number uint32) *follower {
	for _, f := range t.list() {
		if f.number == number {
			return f
		}
	}
	return nil
}

// oldestAnnounced returns the first to be announced of the providers that are open, or nil.
func (t *followed) oldestAnnounced() spans.Host {
	var oldest *follower
	for _, f := range t.list() {
		if f.announced() && (oldest == nil || f.number < oldest.number) {
			oldest = f
		}
	}
	if oldest == nil {
		return nil
	}
	return oldest.host()
}

// endedSpans remembers which provider made each span that has lately ended, since a request
// often ends before its records reach the sink. It is a hash table in which a later span takes
// the slot of an earlier one. A slot has 32 bits of the hash, above the follower's number.
type endedSpans [1 << endedSpanBits]atomic.Uint64

const endedSpanBits = 15

// slot returns the slot for a span, and the bits of the hash that it has if it is that span's.
func (e *endedSpans) slot(id oteltrace.SpanID) (slot *atomic.Uint64, check uint32) {
	// Fibonacci hashing, because the program's own generator of ids may merely count.
	hash := binary.BigEndian.Uint64(id[:]) * 0x9e3779b97f4a7c15
	return &e[hash>>(64-endedSpanBits)], uint32(hash)
}

func (e *endedSpans) put(id oteltrace.SpanID, number uint32) {
	slot, check := e.slot(id)
	slot.Store(uint64(check)<<32 | uint64(number))
}

// get returns 0 for a span that is not remembered.
func (e *endedSpans) get(id oteltrace.SpanID) (number uint32) {
	slot, check := e.slot(id)
	entry := slot.Load()
	if uint32(entry>>32) != check {
		return 0
	}
	return uint32(entry)
}
