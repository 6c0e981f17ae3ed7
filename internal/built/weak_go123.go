//go:build !go1.24

package built

// keptProvider keeps its provider until that is shut down: Go 1.23 has no weak pointers.
type keptProvider struct{ pointer any }

func (p keptProvider) Value() any { return p.pointer }

// ProviderOf returns the reference to p.
func ProviderOf[T any](p *T) Provider { return keptProvider{p} }

func afterFree[T any](*T, func(Provider)) {}
