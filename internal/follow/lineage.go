package follow

import (
	"context"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Lineage is what a goroutine would have passed on to a child at some moment. It may be
// resolved later, on any goroutine.
//
// In a build by "lockspan go" that is a field of the goroutine's. Otherwise it is the address
// of its profiler labels, which are all else that Go lets a goroutine inherit.
type Lineage struct {
	field  *node
	labels *byte
}

// Own returns the calling goroutine's lineage.
func Own() Lineage {
	if runtimelink.Patched {
		return LineageIn(runtimelink.Inherited())
	}
	return Lineage{labels: runtimelink.Labels()}
}

// LineageIn returns the lineage in a goroutine's field.
func LineageIn(field any) Lineage {
	n, _ := field.(*node)
	return Lineage{field: n}
}

func (l Lineage) node() *node {
	if l.labels != nil {
		return ownerOf(l.labels)
	}
	return l.field
}

// passOn has the caller's children inherit n, which may be nil. ctx is the new span's.
func passOn(ctx context.Context, n *node) {
	if runtimelink.Patched {
		runtimelink.SetInherited(n)
	} else {
		label(ctx, n)
	}
}
