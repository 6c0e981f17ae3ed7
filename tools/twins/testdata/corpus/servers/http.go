package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"reflect"
	"time"

	"golang.org/x/net/http2"

	"example.com/corpus/twin"
)

// respond does all that a handler can with a response.
func respond(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	switch r.URL.Path {
	case "/methods":
		printCallers()
		for method := range reflect.TypeOf(w).Methods() {
			fmt.Fprintln(w, method.Name)
		}
	case "/events":
		w.Header().Set("Content-Type", "text/event-stream")
		fmt.Fprint(w, control.Flush())
		w.Header().Set(http.TrailerPrefix+"Events", "1")
	case "/socket":
		conn, _, err := control.Hijack()
		if err != nil {
			fmt.Fprint(w, err)
			return
		}
		fmt.Fprint(conn, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhijacked")
		conn.Close()
	case "/panic":
		panic(http.ErrAbortHandler)
	}
}

func showResponses(configure func(*httptest.Server)) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(respond))
	configure(server)
	server.StartTLS()
	defer server.Close()
	for _, path := range []string{"/methods", "/events", "/socket", "/panic"} {
		show(server.Client().Get(server.URL + path))
	}
}

func (cases) ResponsesOfHTTP1() { showResponses(func(*httptest.Server) {}) }

func (cases) ResponsesOfHTTP2() { showResponses(func(s *httptest.Server) { s.EnableHTTP2 = true }) }

func (cases) ResponsesOfXNet() {
	showResponses(func(s *httptest.Server) {
		s.EnableHTTP2 = true
		twin.Check(http2.ConfigureServer(s.Config, nil))
	})
}

func (cases) MaxConnsPerHost() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "body") }))
	defer server.Close()
	client := http.Client{Transport: &http.Transport{MaxConnsPerHost: 1}}
	get := func(ctx context.Context) (*http.Response, error) {
		trace := httptrace.ClientTrace{GotConn: func(c httptrace.GotConnInfo) { fmt.Println("reused:", c.Reused) }}
		return client.Do(must(http.NewRequestWithContext(httptrace.WithClientTrace(ctx, &trace), "GET", server.URL, nil)))
	}
	first := must(get(context.Background()))

	impatient, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
	defer cancel()
	show(get(impatient))

	time.AfterFunc(50*time.Millisecond, func() { first.Body.Read(make([]byte, 100)) })
	show(get(context.Background()))
}
