package main

import (
	"context"
	"net/http"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/lockspan/lockspan/examples/service/shop"
)

const (
	orderDeadline = 2 * time.Second
	printDeadline = 2 * time.Second

	// A product page would sooner show no count than be slow. An ordinary
	// restock outlasts this.
	stockDeadline = 50 * time.Millisecond
)

func routes(s *shop.Shop, livePage http.Handler) http.Handler {
	mux := http.NewServeMux()
	traced := func(pattern string, handler http.Handler) {
		mux.Handle(pattern, otelhttp.NewHandler(handler, pattern))
	}
	api := shopAPI{s}
	traced("POST /orders", endpoint(api.order))
	traced("POST /backorders", endpoint(api.backorder))
	traced("POST /restock", endpoint(api.restock))
	traced("GET /audit", endpoint(api.audit))
	traced("POST /stocktake", endpoint(api.stocktake))
	traced("GET /value", endpoint(api.value))
	traced("GET /stock/{sku}", endpoint(api.stock))
	traced("GET /prices", endpoint(api.prices))
	traced("POST /prices/reload", endpoint(api.reload))
	traced("PUT /prices/{sku}", endpoint(api.reprice))
	traced("POST /labels", endpoint(api.labels))
	traced("POST /deadlock", endpoint(provokeDeadlock))

	// The page shows stacks. A service that faces the public would serve it on a
	// second, private port.
	mux.Handle("/debug/locks/", livePage)
	mux.Handle("GET /{$}", http.RedirectHandler("/debug/locks/", http.StatusFound))
	return mux
}

type shopAPI struct{ shop *shop.Shop }

func (a shopAPI) order(r *http.Request) (shop.Receipt, error) { return sell(r, a.shop.Order) }

func (a shopAPI) backorder(r *http.Request) (shop.Receipt, error) { return sell(r, a.shop.Backorder) }

func sell(r *http.Request, how func(context.Context, shop.Lot) (shop.Receipt, error)) (shop.Receipt, error) {
	lot, err := readLot(r)
	if err != nil {
		return shop.Receipt{}, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), orderDeadline)
	defer cancel()
	return how(ctx, lot)
}

func (a shopAPI) restock(r *http.Request) (shop.Lot, error) {
	delivery, err := readLot(r)
	if err != nil {
		return shop.Lot{}, err
	}
	count, err := a.shop.Inventory.Restock(delivery)
	return shop.Lot{SKU: delivery.SKU, Quantity: count}, err
}

func (a shopAPI) audit(*http.Request) (map[string]int, error) { return a.shop.Inventory.Audit(), nil }

func (a shopAPI) stocktake(*http.Request) (map[string]int, error) {
	return map[string]int{"aisles": a.shop.Inventory.Stocktake()}, nil
}

func (a shopAPI) value(*http.Request) (price, error) {
	return price{a.shop.Inventory.Value(a.shop.Catalog)}, nil
}

func (a shopAPI) stock(r *http.Request) (shop.Lot, error) {
	ctx, cancel := context.WithTimeout(r.Context(), stockDeadline)
	defer cancel()
	count, err := a.shop.Inventory.InStock(ctx, r.PathValue("sku"))
	return shop.Lot{SKU: r.PathValue("sku"), Quantity: count}, err
}

func (a shopAPI) prices(*http.Request) (map[string]int, error) { return a.shop.Catalog.Export(), nil }

func (a shopAPI) reload(*http.Request) (map[string]int, error) {
	return map[string]int{"prices": a.shop.Catalog.Reload()}, nil
}

func (a shopAPI) reprice(r *http.Request) (price, error) {
	p, err := readPrice(r)
	if err != nil {
		return price{}, err
	}
	return p, a.shop.Catalog.Reprice(r.PathValue("sku"), p.Cents)
}

func (a shopAPI) labels(r *http.Request) (shop.Lot, error) {
	lot, err := readLot(r)
	if err != nil {
		return shop.Lot{}, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), printDeadline)
	defer cancel()
	return lot, a.shop.Printers.Labels(ctx, lot)
}
