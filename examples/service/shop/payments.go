package shop

import (
	"context"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

const (
	gatewayConnections = 2
	chargeTime         = 20 * time.Millisecond
)

// Payments is a gateway that allows the shop only a few calls at a time.
type Payments struct {
	connections *aqs.Semaphore
}

// NewPayments returns a gateway with all of its connections free.
func NewPayments() *Payments {
	p := &Payments{aqs.NewSemaphore(gatewayConnections)}
	p.connections.SetName("payments")
	return p
}

// Charge takes the money, unless ctx is done before a connection is free.
func (p *Payments) Charge(ctx context.Context, receipt Receipt) error {
	if err := p.connections.Acquire(ctx, 1); err != nil {
		return fmt.Errorf("charging %d cents: %w", receipt.Cents, err)
	}
	defer p.connections.Release(1)
	time.Sleep(chargeTime)
	return nil
}
