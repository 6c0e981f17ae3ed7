package browser

import (
	"context"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// shop has three locks that are merely busy, and two that can deadlock.
type shop struct {
	inventory        aqs.Mutex
	prices           aqs.RWMutex
	connections      *aqs.Semaphore
	accounts, ledger aqs.Mutex
}

func newShop() *shop {
	s := &shop{connections: aqs.NewSemaphore(2)}
	s.inventory.SetName("inventory")
	s.prices.SetName("prices")
	s.connections.SetName("db.pool")
	s.accounts.SetName("accounts")
	s.ledger.SetName("ledger")
	return s
}

func (s *shop) Restock(context.Context) {
	s.inventory.Lock()
	time.Sleep(68 * time.Millisecond)
	s.inventory.Unlock()
}

func (s *shop) Audit(context.Context) {
	s.inventory.Lock()
	time.Sleep(12 * time.Millisecond)
	s.inventory.Unlock()
}

func (s *shop) Order(context.Context) {
	s.inventory.Lock()
	time.Sleep(time.Millisecond)
	s.inventory.Unlock()
}

func (s *shop) Reprice(context.Context) {
	s.prices.Lock()
	time.Sleep(24 * time.Millisecond)
	s.prices.Unlock()
}

func (s *shop) Quote(context.Context) {
	s.prices.RLock()
	time.Sleep(3 * time.Millisecond)
	s.prices.RUnlock()
}

func (s *shop) Search(ctx context.Context) {
	if s.connections.Acquire(ctx, 1) == nil {
		time.Sleep(14 * time.Millisecond)
		s.connections.Release(1)
	}
}

// Charge takes accounts, calls between, and takes the ledger.
func (s *shop) Charge(ctx context.Context, between func()) {
	s.accounts.Lock()
	defer s.accounts.Unlock()
	between()
	if s.ledger.LockContext(ctx) == nil {
		s.ledger.Unlock()
	}
}

// Refund takes the same locks as Charge in the opposite order.
func (s *shop) Refund(ctx context.Context, between func()) {
	s.ledger.Lock()
	defer s.ledger.Unlock()
	between()
	if s.accounts.LockContext(ctx) == nil {
		s.accounts.Unlock()
	}
}

func (s *shop) Balance(ctx context.Context) {
	if s.accounts.LockContext(ctx) == nil {
		s.accounts.Unlock()
	}
}
