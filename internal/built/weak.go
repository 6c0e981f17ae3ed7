//go:build go1.24

package built

import (
	"runtime"
	"weak"
)

type weakProvider[T any] struct{ pointer weak.Pointer[T] }

func (p weakProvider[T]) Value() any { return p.pointer.Value() }

// ProviderOf returns the reference to p.
func ProviderOf[T any](p *T) Provider { return weakProvider[T]{weak.Make(p)} }

// afterFree calls f once p has been collected.
func afterFree[T any](p *T, f func(Provider)) { runtime.AddCleanup(p, f, ProviderOf(p)) }

// Weakly returns a function that gives p back until p is collected, and nil from then on. It is
// for a patch to a package that does not import weak.
func Weakly[T any](p *T) func() *T { return weak.Make(p).Value }
