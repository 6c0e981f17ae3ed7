package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/corpus/twin"
)

func (cases) TimersOfEveryKind() {
	repeat(func() string {
		began := time.Now()
		timer := time.NewTimer(time.Hour)
		wasActive := timer.Reset(long)
		<-timer.C
		ticker := time.NewTicker(long)
		<-ticker.C
		ticker.Stop()
		ctx, cancel := context.WithTimeout(context.Background(), long)
		defer cancel()
		<-ctx.Done()
		time.Sleep(long)
		return fmt.Sprintln(wasActive, timer.Stop(), len(ticker.C), cap(ticker.C), ctx.Err(), time.Since(began) >= 4*long)
	})
}

func (cases) AReadIsEndedByADeadlineOrAClose() {
	repeat(func() string {
		r, w, err := os.Pipe()
		twin.Check(err)
		defer w.Close()
		twin.Check(r.SetReadDeadline(time.Now().Add(long)))
		_, late := r.Read(make([]byte, 1))
		twin.Check(r.SetReadDeadline(time.Time{}))
		time.AfterFunc(long, func() { r.Close() })
		_, closed := r.Read(make([]byte, 1))
		return fmt.Sprintln(late, closed)
	})
}

// pipes is a listener that a bubble can wait for.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error { close(p); return nil }

func (pipes) Addr() net.Addr { return new(net.UnixAddr) }

func (p pipes) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	p <- far
	return near, nil
}

// queueInABubble has three requests of an hour share one connection, and returns how long they took.
func queueInABubble() time.Duration {
	listener := make(pipes)
	server := http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		spin(long)
		time.Sleep(time.Hour)
	})}
	go server.Serve(listener)
	defer server.Close()
	client := http.Client{Transport: &http.Transport{DialContext: listener.dial, MaxConnsPerHost: 1}}
	began := time.Now()
	var calls sync.WaitGroup
	for range 3 {
		calls.Go(func() {
			response, err := client.Get("http://pipes/")
			twin.Check(err)
			io.Copy(io.Discard, response.Body)
			response.Body.Close()
		})
	}
	calls.Wait()
	return time.Since(began)
}

// The process's first request is served in a bubble, and so are others after it.
func (cases) ABubbleKeepsItsClock() {
	test := func(t *testing.T) {
		inBubble := func() (took string) {
			synctest.Test(t, func(*testing.T) { took = queueInABubble().String() })
			return took
		}
		fmt.Println(inBubble())
		repeat(inBubble)
	}
	matchAll := func(string, string) (bool, error) { return true, nil }
	testing.Main(matchAll, []testing.InternalTest{{Name: "Bubble", F: test}}, nil, nil)
}
