package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/h2c"
)

func newRequest(method, url string) *http.Request {
	r := must(http.NewRequest(method, url, nil))
	r.Header.Set("Traceparent", traceparent)
	return r
}

// send follows no redirection.
func send(client *http.Client, method, url string) {
	finish(must(client.Transport.RoundTrip(newRequest(method, url))))
}

func finish(response *http.Response) {
	io.Copy(io.Discard, response.Body)
	response.Body.Close()
}

// protocol starts a server, and returns a function that gets a path from it.
type protocol func(http.Handler) (get func(path string))

func getter(server *httptest.Server, client *http.Client) func(path string) {
	return func(path string) { send(client, "GET", server.URL+path) }
}

var protocols = map[string]protocol{
	"http1": func(h http.Handler) func(string) {
		server := httptest.NewServer(h)
		return getter(server, server.Client())
	},
	"http2": func(h http.Handler) func(string) {
		server := newHTTP2Server(h)
		server.StartTLS()
		return getter(server, server.Client())
	},
	"x/net": func(h http.Handler) func(string) {
		server := newHTTP2Server(h)
		check(http2.ConfigureServer(server.Config, nil))
		server.StartTLS()
		return getter(server, server.Client())
	},
	"h2c": func(h http.Handler) func(string) {
		dial := func(_ context.Context, network, address string, _ *tls.Config) (net.Conn, error) {
			return net.Dial(network, address)
		}
		client := &http.Client{Transport: &http2.Transport{AllowHTTP: true, DialTLSContext: dial}}
		return getter(httptest.NewServer(h2c.NewHandler(h, new(http2.Server))), client)
	},
	"upgraded":    func(h http.Handler) func(string) { return upgrader(h2c.NewHandler(h, new(http2.Server))) },
	"notUpgraded": upgrader,
}

func newHTTP2Server(h http.Handler) *httptest.Server {
	server := httptest.NewUnstartedServer(h)
	server.EnableHTTP2 = true
	return server
}

// upgrader asks for h2c, and speaks it if the server agrees.
func upgrader(h http.Handler) func(path string) {
	server := httptest.NewServer(h)
	return func(path string) {
		r := newRequest("GET", server.URL+path)
		r.Header.Set("Connection", "Upgrade, HTTP2-Settings")
		r.Header.Set("Upgrade", "h2c")
		r.Header.Set("HTTP2-Settings", "")
		response := must(server.Client().Do(r))
		defer response.Body.Close()
		conn, switched := response.Body.(io.ReadWriter)
		if !switched {
			return
		}
		must(io.WriteString(conn, http2.ClientPreface))
		frames := http2.NewFramer(conn, conn)
		check(frames.WriteSettings())
		for {
			header := must(frames.ReadFrame()).Header()
			if header.StreamID == 1 && header.Flags.Has(http2.FlagDataEndStream) {
				return
			}
		}
	}
}

// spoken returns a function that gets the paths in turn.
func spoken(start protocol, paths []string) func() {
	get := start(responses())
	return func() {
		for _, path := range paths {
			get(path)
		}
	}
}

// responses has a slow handler for each thing that can become of a response.
func responses() http.Handler {
	r := http.NewServeMux()
	r.HandleFunc("/shelves/{id}", shelf)
	r.HandleFunc("/socket", func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		check(err)
		defer conn.Close()
		wait()
		fmt.Fprint(conn, "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
	})
	r.HandleFunc("/events", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream; charset=utf-8")
		wait()
		w.(http.Flusher).Flush()
	})
	r.HandleFunc("/unflushed", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		wait()
	})
	r.HandleFunc("/answered", func(w http.ResponseWriter, _ *http.Request) {
		w.(http.Flusher).Flush()
		wait()
	})

	// A publisher writes the first event to a subscriber's response, and is slow afterwards.
	subscribers := make(chan http.ResponseWriter)
	published := make(chan struct{})
	r.HandleFunc("/subscribe", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		subscribers <- w
		<-published
	})
	r.HandleFunc("/publish", func(_ http.ResponseWriter, r *http.Request) {
		go send(&http.Client{Transport: http.DefaultTransport}, "GET", "http://"+r.Host+"/subscribe")
		(<-subscribers).(http.Flusher).Flush()
		wait()
		published <- struct{}{}
	})
	return r
}
