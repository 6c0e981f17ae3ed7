package pipeline

import (
	"context"
	"sync/atomic"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
)

// standby is the provider of last resort, for a program that links the SDK and makes no
// provider. It is built for the first span that needs it, so a program that does make
// one pays for no second exporter.
type standby struct {
	build func() *SDK // nil if there is to be none; it may return nil too
	tried atomic.Bool
	sdk   atomic.Pointer[SDK]
}

// WithStandby has newSDK build the standby. That is never made global.
func WithStandby(newSDK func(context.Context, Needs) *SDK) Option {
	return always(func(c *config) { c.newStandby = newSDK })
}

func (s *standby) mayExport() bool {
	if !s.tried.Load() {
		return s.build != nil
	}
	sdk := s.sdk.Load()
	return sdk != nil && sdk.ExportsSpans
}

// standbyTracer is for the sink's goroutine. It returns nil for good once the program
// has made a provider: when it shuts that down, it wants no more spans.
func (t *tracing) standbyTracer() oteltrace.Tracer {
	if t.standby.build == nil || t.announced.ever() {
		return nil
	}
	if !t.standby.tried.Load() {
		t.buildStandby()
	}
	if !t.standby.mayExport() {
		return nil
	}
	return t.standby.sdk.Load().Host.Tracer(vocab.Scope)
}

func (t *tracing) buildStandby() {
	defer t.standby.tried.Store(true)
	sdk := t.standby.build()
	if sdk == nil {
		return
	}
	t.standby.sdk.Store(sdk)
	t.announced.disown(sdk.Host)
	for _, text := range sdk.Notices {
		t.notice(text)
	}
}

// ownSDK returns the one that lockspan set up, at the start or as the standby, or nil.
func (t *tracing) ownSDK() *SDK {
	if t.sdk != nil {
		return t.sdk
	}
	return t.standby.sdk.Load()
}
