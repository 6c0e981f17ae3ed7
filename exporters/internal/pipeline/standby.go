package pipeline

import (
	"sync"
	"sync/atomic"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// standby is the provider of last resort, for a program that links the SDK and makes no
// provider. It is built for the first span that needs it, so a program that does make
// one pays for no second exporter.
type standby struct {
	build    func() *SDK // nil if there is to be none; it may return nil too
	building sync.Mutex
	tried    atomic.Bool // a span has needed it
	sdk      atomic.Pointer[SDK]
}

func (s *standby) mayExport() bool {
	if !s.tried.Load() {
		return s.build != nil
	}
	sdk := s.sdk.Load()
	return sdk != nil && sdk.ExportsSpans
}

// standbyHost is for the sink's goroutine. It returns nil for good once the program
// has made a provider: when it shuts that down, it wants no more spans.
func (t *tracing) standbyHost() *sdktrace.TracerProvider {
	if t.standby.build == nil || t.announced.ever() {
		return nil
	}
	if !t.standby.tried.Load() {
		t.tryStandby()
	}
	if !t.standby.mayExport() {
		return nil
	}
	return t.standby.sdk.Load().Host
}

func (t *tracing) tryStandby() {
	defer t.standby.tried.Store(true)
	if sdk := t.buildStandby(); sdk != nil {
		for _, text := range sdk.Notices {
			t.notice(text)
		}
	}
}

// BuildStandby builds it before it is needed. Its notices wait until then.
func (p *Pipeline) BuildStandby() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if p.tracing.standby.build != nil {
		p.tracing.buildStandby()
	}
}

func (t *tracing) buildStandby() *SDK {
	t.standby.building.Lock()
	defer t.standby.building.Unlock()
	if sdk := t.standby.sdk.Load(); sdk != nil {
		return sdk
	}
	sdk := t.standby.build()
	if sdk != nil {
		t.standby.sdk.Store(sdk)
		t.announced.disown(sdk.Host)
	}
	return sdk
}

// ownSDK returns the one that lockspan set up, at the start or as the standby, or nil.
func (t *tracing) ownSDK() *SDK {
	if t.sdk != nil {
		return t.sdk
	}
	return t.standby.sdk.Load()
}
