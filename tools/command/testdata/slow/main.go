// Command slow is a service whose requests are slow for planted reasons. It is its own client, and
// never mentions lockspan. It runs the scenario that it is given until its standard input is closed.
package main

import (
	"context"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"
)

const ms = time.Millisecond

var (
	scenarios = map[string]func(){}
	mux       = http.NewServeMux()
	listener  = listen()
	base      = "http://" + listener.Addr().String()
	client    = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 512}}

	// Like most services it has an access log, whose lock is innocent.
	access = log.New(must(os.OpenFile(os.DevNull, os.O_WRONLY, 0)), "", log.LstdFlags)
)

func main() {
	go http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mux.ServeHTTP(w, r)
		access.Println(r.Method, r.URL)
	}))
	scenarios[os.Args[1]]()
	io.Copy(io.Discard, os.Stdin)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func listen() net.Listener { return must(net.Listen("tcp", "127.0.0.1:0")) }

// route serves a path, and starts clients that each ask for it again after a pause.
func route(path string, clients int, pause time.Duration, handle func(context.Context)) {
	mux.HandleFunc("GET "+path, func(_ http.ResponseWriter, r *http.Request) { handle(r.Context()) })
	load(path, clients, pause)
}

func load(path string, clients int, pause time.Duration) {
	for range clients {
		forever(pause, func() { get(base + path) })
	}
}

func get(url string) {
	response := must(client.Get(url))
	io.Copy(io.Discard, response.Body)
	response.Body.Close()
}

func forever(pause time.Duration, f func()) {
	go func() {
		for {
			f()
			time.Sleep(pause)
		}
	}()
}

// remote returns the address of another service, which answers whatever it is sent after a delay.
func remote(delay time.Duration, answer string) string {
	l := listen()
	forever(0, func() {
		c := must(l.Accept())
		go func() {
			defer c.Close()
			for buffer := make([]byte, 4096); ; {
				if _, err := c.Read(buffer); err != nil {
					return
				}
				time.Sleep(delay)
				io.WriteString(c, answer)
			}
		}()
	})
	return l.Addr().String()
}

func remoteHTTP(delay time.Duration) string {
	return "http://" + remote(delay, "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")
}

func dial(address string) net.Conn { return must(net.Dial("tcp", address)) }
