package patch

// SDKPath is the import path of OpenTelemetry's SDK for traces.
const SDKPath = "go.opentelemetry.io/otel/sdk/trace"

// This patch has the SDK announce its providers. It renames three functions, and adds others that
// tell lockspan and then call those.
func init() {
	register(Patch{
		Package:     SDKPath,
		When:        Always,
		Unswapped:   true,
		AddsNoField: true,
		Note:        "not swapped: the observer asks spans about themselves while it reports a wait",
		Loss:        "not swapped, and this version of it cannot be hooked: only the global provider will be followed",
		Files:       []string{providerFile},
		Edits: []Edit{
			{Old: "func NewTracerProvider(", New: "func unhooked_NewTracerProvider("},
			{Old: "*TracerProvider) Shutdown(", New: "*TracerProvider) unhooked_Shutdown("},
			{Old: "*TracerProvider) ForceFlush(", New: "*TracerProvider) unhooked_ForceFlush("},
			{ // ForceFlush fails if its context is done when the turn of any processor comes, even ours.
				Old:      "error {\n\tspss := p.getSpanProcessors()",
				New:      "{old}; spss = lockspanWithoutOwn(spss, func(i int) any { return spss[i].sp })",
				Optional: true,
			},
		},
	})
}

const providerFile = `package trace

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
`

// This patch lets lock spans give way in the program's batch processors. It reaches further into
// the SDK than the one above, and so is a row of its own: a version may fit only that one.
func init() {
	register(Patch{
		Package:     SDKPath,
		When:        Always,
		AddsNoField: true,
		Loss:        "in this version, lock spans can fill a batcher's queue",
		Files:       []string{batcherFile},
		Edits: []Edit{
			{Old: "make(chan ReadOnlySpan, o.MaxQueueSize)", New: "lockspanNewQueue(exporter, o)"},
			{Old: "bsp.processQueue()", New: "defer lockspanQueueClosed(bsp.queue); {old}"},
		},
	})
}

const batcherFile = `package trace

import _lockspan_built "` + builtPath + `"

func lockspanNewQueue(exporter SpanExporter, o BatchSpanProcessorOptions) chan ReadOnlySpan {
	return _lockspan_built.NewSpanQueue[ReadOnlySpan](exporter, o.MaxQueueSize, o.MaxExportBatchSize)
}

func lockspanQueueClosed(queue chan ReadOnlySpan) { _lockspan_built.SpanQueueClosed(queue) }
`
