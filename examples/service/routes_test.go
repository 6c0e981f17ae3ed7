//go:build go1.25

package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lockspan/lockspan/examples/service/shop"
)

func newRoutes(t *testing.T) http.Handler {
	s := shop.New()
	t.Cleanup(s.Close)
	return routes(s, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte("the live page"))
	}))
}

// exchange is a request as "METHOD path body", and part of the answer it should get.
type exchange struct {
	request string
	status  int
	answer  string
}

func (e exchange) check(t *testing.T, h http.Handler) []byte {
	t.Helper()
	method, rest, _ := strings.Cut(e.request, " ")
	path, body, _ := strings.Cut(rest, " ")
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	if w.Code != e.status || !strings.Contains(w.Body.String(), e.answer) {
		t.Errorf("%.80s: got %d %s; want %d with %s", e.request, w.Code, w.Body, e.status, e.answer)
	}
	return w.Body.Bytes()
}

func TestRoutesSellRestockAndReprice(t *testing.T) {
	h := newRoutes(t)
	for _, e := range []exchange{
		{`POST /orders {"sku":"tea","quantity":2}`, 200, `{"sku":"tea","quantity":2,"cents":900}`},
		{`GET /stock/tea`, 200, `{"sku":"tea","quantity":98}`},
		{`POST /restock {"sku":"honey","quantity":15}`, 200, `{"sku":"honey","quantity":15}`},
		{`PUT /prices/honey {"cents":700}`, 200, `{"cents":700}`},
		{`POST /backorders {"sku":"honey","quantity":1}`, 200, `"cents":700`},
		{`GET /prices`, 200, `{"coffee":900,"honey":700,"tea":450}`},
		{`GET /audit`, 200, `{"coffee":100,"honey":14,"tea":98}`},
		{`GET /value`, 200, `{"cents":143900}`},
		{`POST /prices/reload`, 200, `{"prices":3}`},
		{`POST /stocktake`, 200, `{"aisles":10}`},
		{`POST /labels {"sku":"tea","quantity":3}`, 200, `{"sku":"tea","quantity":3}`},
		{`GET /debug/locks/`, 200, "the live page"},
		{`GET /`, 302, "/debug/locks/"},
	} {
		e.check(t, h)
	}
}

func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	h := newRoutes(t)
	for _, e := range []exchange{
		{`POST /orders`, 400, "want a body such as"},
		{`POST /orders {"sku":"tea","quantity":1} and more`, 400, "want a body such as"},
		{`POST /orders {"sku":"tea","quantity":"one"}`, 400, "want a body such as"},
		{`POST /orders {"sku":"` + strings.Repeat("x", maxBody) + `"}`, 400, "too large"},
		{`POST /orders {"sku":"tea"}`, 400, "quantity must be from 1 to 1000"},
		{`POST /orders {"sku":"tea","quantity":-1}`, 400, "quantity must be"},
		{`POST /restock {"sku":"tea","quantity":1001}`, 400, "quantity must be"},
		{`PUT /prices/tea {"cents":0}`, 400, "cents must be"},
		{`POST /orders {"sku":"gin","quantity":1}`, 404, "no such item"},
		{`POST /backorders {"sku":"gin","quantity":1}`, 404, "no such item"},
		{`POST /restock {"sku":"gin","quantity":1}`, 404, "no such item"},
		{`PUT /prices/gin {"cents":1}`, 404, "no such item"},
		{`GET /stock/gin`, 404, "no such item"},
		{`POST /orders {"sku":"tea","quantity":101}`, 409, "out of stock: 100 tea left"},
		{`GET /orders`, 405, "Method Not Allowed"},
		{`GET /deadlock`, 405, "Method Not Allowed"},
		{`GET /audit`, 200, `{"coffee":100,"honey":0,"tea":100}`},
		{`GET /prices`, 200, `{"coffee":900,"honey":650,"tea":450}`},
	} {
		e.check(t, h)
	}
}

func TestStockCheckGivesUpDuringARestock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newRoutes(t)
		go exchange{`POST /restock {"sku":"tea","quantity":60}`, 200, `"quantity":160`}.check(t, h)
		synctest.Wait()
		exchange{`GET /stock/tea`, 503, "inventory"}.check(t, h)
		time.Sleep(time.Second)
		exchange{`GET /stock/tea`, 200, `"quantity":160`}.check(t, h)
	})
}

func TestBackorderWaitsForADeliveryUntilItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newRoutes(t)
		const backorder = `POST /backorders {"sku":"honey","quantity":5}`
		go exchange{backorder, 200, `"cents":3250`}.check(t, h)
		synctest.Wait()
		exchange{`POST /restock {"sku":"honey","quantity":5}`, 200, `"quantity":5`}.check(t, h)
		synctest.Wait()
		exchange{backorder, 409, "out of stock"}.check(t, h)
	})
}

func TestLabelsWaitForAFreePrinterUntilTheirDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, start := newRoutes(t), time.Now()
		const long, short = `POST /labels {"sku":"tea","quantity":750}`, `POST /labels {"sku":"tea","quantity":5}`
		keepBothBusy := func() {
			go exchange{long, 200, `"quantity":750`}.check(t, h)
			go exchange{long, 200, `"quantity":750`}.check(t, h)
			synctest.Wait()
		}
		keepBothBusy()
		exchange{short, 200, `"quantity":5`}.check(t, h)
		if took := time.Since(start); took != 1510*time.Millisecond {
			t.Errorf("behind jobs of 1.5 s, one of 10 ms took %v", took)
		}

		keepBothBusy()
		exchange{long, 503, "printing labels for tea"}.check(t, h)
		time.Sleep(time.Second) // for the worker to finish
	})
}

func TestDeadlockEndsAtItsDeadlineWhileTheShopCarriesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, start := newRoutes(t), time.Now()
		answer := make(chan []byte)
		go func() { answer <- exchange{`POST /deadlock`, 200, "deadline exceeded"}.check(t, h) }()
		synctest.Wait()
		exchange{`POST /orders {"sku":"tea","quantity":1}`, 200, `"cents":450`}.check(t, h)
		if took := time.Since(start); took >= deadlockDeadline {
			t.Errorf("an order took %v", took)
		}

		var results []transferResult
		if err := json.Unmarshal(<-answer, &results); err != nil || len(results) != 2 {
			t.Errorf("got %v, %v; want two transfers", results, err)
		}
		if took := time.Since(start); took != deadlockDeadline {
			t.Errorf("ended after %v, want %v", took, deadlockDeadline)
		}
	})
}
