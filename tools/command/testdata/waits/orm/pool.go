package orm

import (
	"context"

	"golang.org/x/sync/semaphore"
)

// Pool is a library's own, as pgxpool is.
type Pool struct{ permits *semaphore.Weighted }

func NewPool(size int64) *Pool { return &Pool{semaphore.NewWeighted(size)} }

func (p *Pool) Use(f func()) {
	p.permits.Acquire(context.Background(), 1)
	defer p.permits.Release(1)
	f()
}
