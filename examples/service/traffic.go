package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"
)

// One scene at a time, with a pause after it, keeps the log slow enough to read.
const scenePause = 2 * time.Second

// visit is one request of a scene.
type visit struct {
	at                 time.Duration // after the scene begins
	method, path, body string
}

const (
	ms     = time.Millisecond
	oneTea = `{"sku":"tea","quantity":1}`
)

var scenes = [][]visit{
	{ // A restock holds up an audit and an order, and a stock check gives up.
		{0, http.MethodPost, "/restock", `{"sku":"tea","quantity":60}`},
		{15 * ms, http.MethodGet, "/audit", ""},
		{25 * ms, http.MethodGet, "/stock/tea", ""},
		{40 * ms, http.MethodPost, "/orders", oneTea},
	},
	{ // A few labels wait for a worker, behind two long jobs. No lock is involved.
		{0, http.MethodPost, "/labels", `{"sku":"tea","quantity":150}`},
		{0, http.MethodPost, "/labels", `{"sku":"coffee","quantity":160}`},
		{30 * ms, http.MethodPost, "/labels", `{"sku":"honey","quantity":15}`},
	},
	{ // An order waits for a valuation, which itself waits for the prices to be reloaded.
		{0, http.MethodPost, "/prices/reload", ""},
		{15 * ms, http.MethodGet, "/value", ""},
		{35 * ms, http.MethodPost, "/orders", oneTea},
	},
	{ // A stocktake's goroutines wait for each other, and an order waits for them all.
		{0, http.MethodPost, "/stocktake", ""},
		{12 * ms, http.MethodPost, "/orders", oneTea},
	},
	{ // A price change waits for a slow reader, and an order waits for both.
		{0, http.MethodGet, "/prices", ""},
		{25 * ms, http.MethodPut, "/prices/coffee", `{"cents":950}`},
		{50 * ms, http.MethodPost, "/orders", oneTea},
	},
	{ // There are more orders than connections to the payment gateway.
		{0, http.MethodPost, "/orders", oneTea},
		{0, http.MethodPost, "/orders", oneTea},
		{0, http.MethodPost, "/orders", oneTea},
		{0, http.MethodPost, "/orders", oneTea},
	},
	{ // A backorder waits for a delivery. That is no contention, so the log is quiet.
		{0, http.MethodPost, "/backorders", `{"sku":"honey","quantity":5}`},
		{50 * ms, http.MethodPost, "/orders", oneTea},
		{150 * ms, http.MethodPost, "/restock", `{"sku":"honey","quantity":5}`},
	},
}

// sendTraffic plays the scenes in turn until ctx is done. It finishes the one
// under way, so that stopping cancels no request.
func sendTraffic(ctx context.Context, url string) {
	// A transport of its own ignores any proxy in the environment.
	client := &http.Client{Transport: new(http.Transport), Timeout: drainTimeout}
	defer client.CloseIdleConnections()
	for i := 0; ; i = (i + 1) % len(scenes) {
		var visits sync.WaitGroup
		for _, v := range scenes[i] {
			visits.Add(1)
			go func() {
				defer visits.Done()
				time.Sleep(v.at)
				if err := v.send(client, url); err != nil {
					fmt.Println("traffic:", err)
				}
			}()
		}
		visits.Wait()
		select {
		case <-ctx.Done():
			return
		case <-time.After(scenePause):
		}
	}
}

// send accepts any status: being refused is part of some scenes.
func (v visit) send(client *http.Client, url string) error {
	request, err := http.NewRequest(v.method, url+v.path, strings.NewReader(v.body))
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
