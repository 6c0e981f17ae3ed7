package follow

import (
	"context"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Inheritance is what a goroutine would have passed on to a child at some moment. It is cheap to
// take, and may be turned into a request later, on any goroutine. The zero value passes on nothing.
//
// Go has no hook at a go statement, so the node must travel in something that the runtime itself
// copies from creator to child. A build by "lockspan go" adds a field to each goroutine for this.
// In any other build there is only the pointer to the profiler labels: see labels.go.
type Inheritance struct {
	field  *node // in a build by "lockspan go"
	labels *byte // in any other
}

// OwnInheritance returns what the calling goroutine passes on.
func OwnInheritance() Inheritance {
	if runtimelink.Patched {
		return InheritanceIn(runtimelink.Inherited())
	}
	return Inheritance{labels: runtimelink.Labels()}
}

// InheritanceIn returns what another goroutine passes on, given the field that [runtimelink.SampleGoroutine] read.
func InheritanceIn(field runtimelink.Passed) Inheritance {
	return Inheritance{field: runtimelink.PassedAs[node](field)}
}

// node returns the node that is passed on, or nil.
func (l Inheritance) node() *node {
	if l.labels != nil {
		return nodeOfLabels(l.labels)
	}
	return l.field
}

// passOn makes the goroutines that the caller starts inherit n, which may be nil. ctx is the
// context from which n's span was started.
func passOn(ctx context.Context, n *node) {
	if runtimelink.Patched {
		runtimelink.SetInherited(n)
	} else {
		passOnInLabels(ctx, n)
	}
}
