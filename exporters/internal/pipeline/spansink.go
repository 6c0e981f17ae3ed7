package pipeline

import (
	"errors"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/spans"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// spanSink gives each record to the provider that its spans should go through.
type spanSink struct {
	tracing *tracing
	spans   trace.Sink
	tracer  oteltrace.Tracer // of the record in hand
}

func (t *tracing) sink(minWait time.Duration) trace.Sink {
	s := &spanSink{tracing: t}
	s.spans = spans.Sink(func() oteltrace.Tracer { return s.tracer }, minWait)
	return trace.Sink{Wants: s.wants, Handle: s.handle}
}

func (s *spanSink) wants(record trace.Record) bool {
	t := s.tracing
	if _, ok := record.(*trace.Totals); ok {
		return t.outdated() // these come after waits that are too short for a span
	}
	r := t.route.Load()
	mayExport := r == nil || r.exports || t.outdated() || t.announced.any() || t.standby.mayExport()
	return mayExport && s.spans.Wants(record)
}

var errNoRoom = errors.New("the program's exporter is behind, so lock spans are giving way to its own")

func (s *spanSink) handle(record trace.Record) {
	t := s.tracing
	t.refresh()
	r := t.route.Load()
	if _, totals := record.(*trace.Totals); totals || r == nil {
		return
	}
	switch provider, own := t.providerFor(record, r); {
	case provider == nil:
		return
	case own:
		s.write(record, provider)
	case built.SpanQueuesHaveRoom():
		runtimelink.AsHost(func() { s.write(record, provider) })
	default:
		t.countLoss(vocab.ExportQueueFull, 1, errNoRoom)
	}
	if r.follower != nil && r.follower.Stopped() {
		t.lateSpans.Store(true) // such a provider discards them without a word
	}
}

func (s *spanSink) write(record trace.Record, provider oteltrace.TracerProvider) {
	s.tracer = provider.Tracer(vocab.Scope)
	defer func() { s.tracer = nil }() // it would keep the provider alive
	s.spans.Handle(record)
}

// providerFor returns the provider that made a record's request. Failing that it returns
// the usual route's, or else the oldest, or else the standby, or else nil.
func (t *tracing) providerFor(record trace.Record, usual *route) (provider oteltrace.TracerProvider, own bool) {
	host := t.announced.of(requestOf(record)).host()
	if usual.exports && (host == nil || host == usual.host) {
		if t.isOwn(usual.provider) {
			return t.sdk.Host, true
		}
		return usual.provider, false
	}
	if host == nil {
		host = t.announced.oldest().host()
	}
	if host != nil {
		return host, false
	}
	if standby := t.standbyHost(); standby != nil {
		return standby, true
	}
	return nil, false
}
