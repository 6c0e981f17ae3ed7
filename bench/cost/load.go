//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// load is the requests of one round.
type load struct {
	url              string
	warmUp, requests int
	connections      int
	rate             float64 // a second, or 0
}

func (l load) newClient() *http.Client {
	return &http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: l.connections}}
}

// send makes n requests. With a rate each has its own time, so a late one does not delay the rest.
func (l load) send(client *http.Client, n int) error {
	began := time.Now()
	var sent atomic.Int64
	var senders errgroup.Group
	for range l.connections {
		senders.Go(func() error {
			for i := sent.Add(1); i <= int64(n); i = sent.Add(1) {
				if l.rate > 0 {
					due := time.Duration(float64(i) / l.rate * float64(time.Second))
					time.Sleep(due - time.Since(began))
				}
				if err := get(client, l.url); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return senders.Wait()
}

func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, response.Body)
	if response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s answered %d", url, response.StatusCode)
	}
	return errors.Join(err, response.Body.Close())
}
