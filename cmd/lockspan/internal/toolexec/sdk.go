package toolexec

import "github.com/lockspan/lockspan/internal/runtimelink/patches"

// sdkPatch has OpenTelemetry's SDK announce its providers.
var sdkPatch = patches.Patch{
	Edits: []patches.Edit{
		{Old: "func NewTracerProvider(", New: "func unhooked_NewTracerProvider("},
		{Old: "*TracerProvider) Shutdown(", New: "*TracerProvider) unhooked_Shutdown("},
		{Old: "*TracerProvider) ForceFlush(", New: "*TracerProvider) unhooked_ForceFlush("},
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
	_lockspan_built.ProviderClosing(p)
	return p.unhooked_Shutdown(ctx)
}

func (p *TracerProvider) ForceFlush(ctx _lockspan_context.Context) error {
	_lockspan_built.Drain.Call()
	return p.unhooked_ForceFlush(ctx)
}
`},
}

// patchSDK returns the attempts for the SDK, of which plain changes nothing.
func patchSDK(t tool, src *source, plain attempt) []attempt {
	plain.note = "not swapped, and this version of it cannot be hooked: only the global provider will be followed"
	files, err := patch(t, src, sdkPatch)
	if err != nil {
		return []attempt{plain}
	}
	return []attempt{{files, plain.imports, "not swapped: the observer asks spans about themselves while it reports a wait"}, plain}
}
