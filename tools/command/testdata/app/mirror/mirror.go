// Package mirror reads the private fields of a context, whose lock is never swapped.
package mirror

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"
)

type cancelCtx struct {
	context.Context
	mu       sync.Mutex
	done     atomic.Value
	children map[any]struct{}
}

func Children(ctx context.Context) int {
	c := (*cancelCtx)(reflect.ValueOf(ctx).UnsafePointer())
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.children)
}
