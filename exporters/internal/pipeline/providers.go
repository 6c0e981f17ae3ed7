package pipeline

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
	"github.com/lockspan/lockspan/trace"
)

// providers follows every SDK provider that the program makes, global or not. Only
// a build by "lockspan go" announces them. It keeps none of them alive.
type providers struct {
	own *sdktrace.TracerProvider // the one that Start set up, which is not the program's; or nil

	mu      sync.Mutex
	members map[built.Provider]*member
	joined  uint32
	made    atomic.Int64               // by the program, open or not
	count   atomic.Int64               // of members
	ended   atomic.Pointer[endedSpans] // nil until there are two members
}

// member is the processor that follows one provider.
type member struct {
	spans.Follower
	provider built.Provider
	number   uint32 // from 1, by age
	all      *providers

	// Asked to unregister a processor that they lack, older SDKs remove another.
	registered atomic.Bool
}

// host returns nil if there is no member, or its provider has been collected.
func (m *member) host() *sdktrace.TracerProvider {
	if m == nil {
		return nil
	}
	return m.provider.Value().(*sdktrace.TracerProvider)
}

// endedSpans remembers the members of spans that have ended, for the moment that
// their records take to reach the sink. An entry is the number, under part of the id.
type endedSpans [1 << 15]atomic.Uint64

func (e *endedSpans) slot(id oteltrace.SpanID) (slot *atomic.Uint64, check uint64) {
	hash := binary.BigEndian.Uint64(id[:]) * 0x9e3779b97f4a7c15
	return &e[hash>>49], hash << 32
}

// OnEnd notes whose span it was before follow forgets it.
func (m *member) OnEnd(span sdktrace.ReadOnlySpan) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if ended := m.all.ended.Load(); ended != nil && span.SpanContext().IsSampled() {
		slot, check := ended.slot(span.SpanContext().SpanID())
		slot.Store(check | uint64(m.number))
	}
	m.Follower.OnEnd(span)
}

// Shutdown leaves other providers' spans open.
func (m *member) Shutdown(ctx context.Context) error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if m.all.any() {
		return nil
	}
	return m.Follower.Shutdown(ctx)
}

func (ps *providers) any() bool { return ps.count.Load() > 0 }

func (ps *providers) ever() bool { return ps.made.Load() > 0 }

func (ps *providers) list() []*member {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	return slices.Collect(maps.Values(ps.members))
}

func (ps *providers) memberFor(provider oteltrace.TracerProvider) *member {
	host, ok := provider.(*sdktrace.TracerProvider)
	if !ok || !ps.any() {
		return nil
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	return ps.members[built.ProviderOf(host)]
}

func (ps *providers) has(host spans.Host) bool { return ps.memberFor(host) != nil }

// Opened implements built.Watcher.
func (ps *providers) Opened(provider built.Provider) {
	host, _ := provider.Value().(*sdktrace.TracerProvider)
	if host == nil || host == ps.own {
		return
	}
	m := &member{provider: provider, all: ps}
	ps.mu.Lock()
	if ps.members == nil {
		ps.members = make(map[built.Provider]*member)
	}
	ps.made.Add(1)
	ps.joined++
	m.number = ps.joined
	ps.members[provider] = m
	ps.count.Store(int64(len(ps.members)))
	if len(ps.members) > 1 && ps.ended.Load() == nil {
		ps.ended.Store(new(endedSpans))
	}
	ps.mu.Unlock()
	runtimelink.AsHost(func() { host.RegisterSpanProcessor(m) })
	m.registered.Store(true)
}

// Closed implements built.Watcher. The member leaves before the provider shuts down, since
// that fails if its context is done when the turn of any processor comes.
func (ps *providers) Closed(provider built.Provider) {
	m := ps.remove(provider)
	if host := m.host(); host != nil && m.registered.Load() {
		runtimelink.AsHost(func() { host.UnregisterSpanProcessor(m) })
	}
}

// remove returns nil if provider has no member.
func (ps *providers) remove(provider built.Provider) *member {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	m := ps.members[provider]
	delete(ps.members, provider)
	ps.count.Store(int64(len(ps.members)))
	return m
}

// disown takes back a provider that was announced like any other, but is lockspan's.
func (ps *providers) disown(host *sdktrace.TracerProvider) {
	if m := ps.memberFor(host); m != nil {
		ps.remove(m.provider)
		ps.made.Add(-1)
	}
}

// of returns the member that made a span, or nil if that is not known.
func (ps *providers) of(span oteltrace.SpanContext) *member {
	if !ps.any() || !span.IsValid() {
		return nil
	}
	if open := follow.Open(span.SpanID()); open != nil {
		return ps.memberFor(open.TracerProvider())
	}
	ended := ps.ended.Load()
	if ended == nil {
		return nil
	}
	slot, check := ended.slot(span.SpanID())
	entry := slot.Load()
	for _, m := range ps.list() {
		if entry == check|uint64(m.number) {
			return m
		}
	}
	return nil
}

// oldest returns nil if there is no member.
func (ps *providers) oldest() (oldest *member) {
	for _, m := range ps.list() {
		if oldest == nil || m.number < oldest.number {
			oldest = m
		}
	}
	return oldest
}

func requestOf(record trace.Record) (request oteltrace.SpanContext) {
	switch r := record.(type) {
	case *trace.Wait:
		return r.Request
	case *trace.Hold:
		return r.Request
	case *trace.Await:
		return r.Request
	case *trace.Summary:
		return r.Request
	case *trace.Stall:
		return r.Waiters[0].Request
	case *trace.Victim:
		return r.Request
	case *trace.Order:
		return r.Cycle[0].Request
	case *trace.Deadlock:
		if i := slices.IndexFunc(r.Cycle, func(l trace.Link) bool { return l.Request.IsSampled() }); i >= 0 {
			return r.Cycle[i].Request
		}
	}
	return request
}

// stop ends the following, and returns the providers that were open.
func (ps *providers) stop() (open []*sdktrace.TracerProvider) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	built.Watch(nil)
	for _, m := range ps.list() {
		ps.Closed(m.provider)
		if host := m.host(); host != nil {
			open = append(open, host)
		}
	}
	return open
}
