package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"time"

	"example.com/corpus/twin"
)

// crowdServer has many calls share two connections, of which some are closed early.
func crowdServer(http2 bool) {
	var protocols http.Protocols
	protocols.SetHTTP1(!http2)
	protocols.SetUnencryptedHTTP2(http2)
	router := http.NewServeMux()
	router.HandleFunc("/{turn}", func(w http.ResponseWriter, _ *http.Request) {
		w.(http.Flusher).Flush()
		fmt.Fprint(w, "body")
	})
	server := httptest.NewUnstartedServer(router)
	server.Config.Protocols = &protocols
	server.Start()
	client := http.Client{Transport: &http.Transport{MaxConnsPerHost: 2, Protocols: &protocols}}
	crowd(func(turn int) {
		response, err := client.Get(fmt.Sprint(server.URL, "/", turn))
		twin.Check(err)
		if turn%10 > 0 {
			io.Copy(io.Discard, response.Body)
		}
		response.Body.Close()
	})
}

func (cases) CleanUnderMaxConnsPerHost() { crowdServer(false) }

func (cases) CleanInStreamsOfHTTP2() { crowdServer(true) }

// The server never reads the header of a handler that panics, so another goroutine may still have it.
func abandonHeader(http2 bool) {
	written := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		header := w.Header()
		go func() {
			defer close(written)
			header.Set("Content-Type", "text/plain")
		}()
		time.Sleep(20 * time.Millisecond) // so that no later event of the server's seems to order the two
		panic(http.ErrAbortHandler)
	}))
	server.EnableHTTP2 = http2
	server.StartTLS()
	_, err := server.Client().Get(server.URL)
	<-written
	fmt.Println(err != nil)
}

func (cases) CleanAfterAPanicInHTTP1() { abandonHeader(false) }

func (cases) CleanAfterAPanicInHTTP2() { abandonHeader(true) }
