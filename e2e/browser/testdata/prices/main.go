// Command prices is a service with no tracer and no trace ids, whose refresh keeps a lock across a
// call to another service. It runs until its standard input is closed.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"sync"
)

type Catalog struct {
	mu    sync.Mutex
	price int
}

func (c *Catalog) Price(w http.ResponseWriter, _ *http.Request) {
	c.mu.Lock()
	price := c.price
	c.mu.Unlock()
	fmt.Fprintln(w, price)
}

func (c *Catalog) Refresh(w http.ResponseWriter, _ *http.Request) {
	c.mu.Lock()
	defer c.mu.Unlock()
	response, err := http.Get(os.Getenv("RATES_URL"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	response.Body.Close()
	c.price++
}

func main() {
	var catalog Catalog
	http.HandleFunc("GET /price", catalog.Price)
	http.HandleFunc("POST /refresh", catalog.Refresh)
	http.HandleFunc("GET /health", func(http.ResponseWriter, *http.Request) {})
	go func() { log.Fatal(http.ListenAndServe(os.Getenv("ADDRESS"), nil)) }()
	io.Copy(io.Discard, os.Stdin)
}
