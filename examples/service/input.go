package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/lockspan/lockspan/examples/service/shop"
)

const (
	maxBody     = 1 << 10
	maxQuantity = 1000 // a restock of this many takes two seconds
	maxCents    = 1_000_000
)

var errBadInput = errors.New("bad request")

type price struct {
	Cents int `json:"cents"`
}

func readLot(r *http.Request) (shop.Lot, error) {
	lot, err := readJSON[shop.Lot](r, `{"sku":"tea","quantity":1}`)
	if err == nil && (lot.Quantity < 1 || lot.Quantity > maxQuantity) {
		err = fmt.Errorf("%w: quantity must be from 1 to %d", errBadInput, maxQuantity)
	}
	return lot, err
}

func readPrice(r *http.Request) (price, error) {
	p, err := readJSON[price](r, `{"cents":450}`)
	if err == nil && (p.Cents < 1 || p.Cents > maxCents) {
		err = fmt.Errorf("%w: cents must be from 1 to %d", errBadInput, maxCents)
	}
	return p, err
}

func readJSON[T shop.Lot | price](r *http.Request, example string) (value T, err error) {
	body, err := io.ReadAll(r.Body)
	if err == nil {
		err = json.Unmarshal(body, &value)
	}
	if err != nil {
		err = fmt.Errorf("%w: want a body such as %s: %w", errBadInput, example, err)
	}
	return value, err
}
