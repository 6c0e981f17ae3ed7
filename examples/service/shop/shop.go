// Package shop is the sample service's domain. It uses the locks of package aqs
// where it would have used those of package sync, and knows nothing of tracing.
//
// Its sleeps stand in for a database, a payment gateway and printers. It makes those calls
// while it holds locks, or while other jobs are queued, which is what the traces are there to show.
package shop

import (
	"context"
	"errors"
)

// The reasons for which the shop refuses a request.
var (
	ErrUnknownItem = errors.New("no such item")
	ErrOutOfStock  = errors.New("out of stock")
)

// Shop sells tea, coffee and honey.
type Shop struct {
	Catalog   *Catalog
	Inventory *Inventory
	Printers  *Printers
	payments  *Payments
}

// New returns a shop that has sold out of honey.
func New() *Shop {
	return &Shop{
		Catalog:   NewCatalog(map[string]int{"tea": 450, "coffee": 900, "honey": 650}),
		Inventory: NewInventory(map[string]int{"tea": 100, "coffee": 100, "honey": 0}),
		Printers:  NewPrinters(),
		payments:  NewPayments(),
	}
}

// Close stops the shop's workers.
func (s *Shop) Close() { s.Printers.Close() }

// Lot is a quantity of one item.
type Lot struct {
	SKU      string `json:"sku"`
	Quantity int    `json:"quantity"`
}

// Receipt is a lot that has been paid for.
type Receipt struct {
	Lot
	Cents int `json:"cents"`
}

// Order sells lot from what is in stock now.
func (s *Shop) Order(ctx context.Context, lot Lot) (Receipt, error) {
	if err := s.Inventory.Reserve(lot); err != nil {
		return Receipt{}, err
	}
	return s.checkOut(ctx, lot)
}

// Backorder sells lot as soon as it is in stock, unless ctx is done first.
func (s *Shop) Backorder(ctx context.Context, lot Lot) (Receipt, error) {
	if err := s.Inventory.ReserveWhenStocked(ctx, lot); err != nil {
		return Receipt{}, err
	}
	return s.checkOut(ctx, lot)
}

func (s *Shop) checkOut(ctx context.Context, reserved Lot) (Receipt, error) {
	receipt := Receipt{reserved, s.Catalog.Price(reserved.SKU) * reserved.Quantity}
	if err := s.payments.Charge(ctx, receipt); err != nil {
		s.Inventory.PutBack(reserved)
		return Receipt{}, err
	}
	return receipt, nil
}
