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
