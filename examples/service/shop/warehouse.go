package shop

import (
	"context"

	"github.com/lockspan/lockspan/aqs"
)

// Warehouse is a place that goods move between.
type Warehouse struct {
	Name string
	mu   aqs.Mutex
}

// NewWarehouse returns a warehouse that shares no lock with the rest of the shop.
func NewWarehouse(name string) *Warehouse {
	w := &Warehouse{Name: name}
	w.mu.SetName("warehouse." + name)
	return w
}

// Transfer locks w, calls load, and then locks the destination. That order is a
// bug: two transfers in opposite directions deadlock until a context is done.
// The cure is to lock both first, in an order that everyone agrees on.
func (w *Warehouse) Transfer(ctx context.Context, to *Warehouse, load func() error) error {
	if err := w.mu.LockContext(ctx); err != nil {
		return err
	}
	defer w.mu.Unlock()
	if err := load(); err != nil {
		return err
	}
	if err := to.mu.LockContext(ctx); err != nil {
		return err
	}
	defer to.mu.Unlock()
	return nil
}
