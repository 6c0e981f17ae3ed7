package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"

	"example.com/corpus/twin"
)

// crowdServer has many calls share two connections, of which some are closed early.
func crowdServer(http2 bool) {
	router := http.NewServeMux()
	router.HandleFunc("/{turn}", func(w http.ResponseWriter, _ *http.Request) {
		w.(http.Flusher).Flush()
		fmt.Fprint(w, "body")
	})
	server := httptest.NewUnstartedServer(router)
	server.EnableHTTP2 = http2
	server.StartTLS()
	defer server.Close()
	client := server.Client()
	client.Transport.(*http.Transport).MaxConnsPerHost = 2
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
