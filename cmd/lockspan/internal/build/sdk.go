package build

import "github.com/lockspan/lockspan/cmd/lockspan/internal/patch"

// sdkPatch has OpenTelemetry's SDK announce its providers.
var sdkPatch = patch.Patch{
	Edits: []patch.Edit{
		{Old: "func NewTracerProvider(", New: "func unhooked_NewTracerProvider("},
		{Old: "*TracerProvider) Shutdown(", New: "*TracerProvider) unhooked_Shutdown("},
		{Old: "*TracerProvider) ForceFlush(", New: "*TracerProvider) unhooked_ForceFlush("},
		{ // ForceFlush fails if its context is done when the turn of any processor comes, even ours.
			Old:      "error {\n\tspss := p.getSpanProcessors()",
			New:      "{old}; spss = lockspanWithoutOwn(spss, func(i int) any { return spss[i].sp })",
			Optional: true,
		},
	},
	Files: []string{`package trace

import (
	_lockspan_context "context"
	_lockspan_built "` + builtPath + `"
)

func NewTracerProvider(opts ...TracerProviderOption) *TracerProvider {
	p := unhooked_NewTracerProvider(opts...)
	_lockspan_built.ProviderOpened(p)
	return p
}

func (p *TracerProvider) Shutdown(ctx _lockspan_context.Context) error {
	_lockspan_built.ProviderClosing(ctx, p)
	return p.unhooked_Shutdown(ctx)
}

func (p *TracerProvider) ForceFlush(ctx _lockspan_context.Context) error {
	_lockspan_built.ProviderFlushing(ctx)
	return p.unhooked_ForceFlush(ctx)
}

func lockspanWithoutOwn[T any](all []T, processor func(int) any) (rest []T) {
	for i, state := range all {
		if _, own := processor(i).(_lockspan_built.Own); !own {
			rest = append(rest, state)
		}
	}
	return rest
}
`},
}

// batcherPatch lets lock spans give way in the program's batch processors. It reaches further
// into the SDK than sdkPatch, which can do without it. The two edit different files, so
// the attempts can share what they write.
var batcherPatch = patch.Patch{
	Edits: []patch.Edit{
		{Old: "make(chan ReadOnlySpan, o.MaxQueueSize)", New: "lockspanNewQueue(exporter, o)"},
		{Old: "bsp.processQueue()", New: "defer lockspanQueueClosed(bsp.queue); {old}"},
	},
	Files: []string{`package trace

import _lockspan_built "` + builtPath + `"

func lockspanNewQueue(exporter SpanExporter, o BatchSpanProcessorOptions) chan ReadOnlySpan {
	return _lockspan_built.NewSpanQueue[ReadOnlySpan](exporter, o.MaxQueueSize, o.MaxExportBatchSize)
}

func lockspanQueueClosed(queue chan ReadOnlySpan) { _lockspan_built.SpanQueueClosed(queue) }
`},
}

// patchSDK returns the attempts for the SDK, of which plain changes nothing.
func patchSDK(t tool, src *packageSource, plain attempt) (attempts []attempt) {
	const note = "not swapped: the observer asks spans about themselves while it reports a wait"
	both := patch.Join(sdkPatch, batcherPatch)
	if files, err := applyPatch(t, src, both); err == nil {
		attempts = append(attempts, attempt{files, plain.imports, note})
	}
	if files, err := applyPatch(t, src, sdkPatch); err == nil {
		attempts = append(attempts, attempt{files, plain.imports, note + "; in this version, lock spans can fill a batcher's queue"})
	}
	plain.note = "not swapped, and this version of it cannot be hooked: only the global provider will be followed"
	return append(attempts, plain)
}
