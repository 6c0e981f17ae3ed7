package main

import (
	"context"
	"time"
)

// plantTokens adds routes that queue for the last of eight tokens, while exports keep seven. So each is
// woken by another of its own kind, which is not the cause.
func plantTokens() {
	const tokens, clients = 8, 20
	api := remoteHTTP(2 * time.Second)

	slots := make(chan struct{}, tokens)
	for range tokens - 1 {
		forever(0, func() { exportBySending(slots, api) })
	}
	route("/tokens-sent", clients, 0, func(context.Context) {
		slots <- struct{}{}
		defer func() { <-slots }()
		thumbnail()
	})

	encoders := make(chan *encoder, tokens)
	for range tokens {
		encoders <- new(encoder)
	}
	for range tokens - 1 {
		forever(0, func() { exportByReceiving(encoders) })
	}
	route("/tokens-received", clients, 0, func(ctx context.Context) {
		select {
		case e := <-encoders:
			thumbnail()
			encoders <- e
		case <-ctx.Done():
		}
	})

	// Here the goroutine that takes a token starts another, which gives it back.
	handed := make(chan bool, tokens)
	start := func(job func()) <-chan struct{} {
		done := make(chan struct{})
		handed <- true
		go func() {
			job()
			<-handed
			close(done)
		}()
		return done
	}
	for range tokens - 1 {
		forever(0, func() { <-start(exportInBackground) })
	}
	route("/tokens-handed", clients, 0, func(context.Context) { <-start(thumbnail) })
}

type encoder struct{ buffer []byte }

func thumbnail() { time.Sleep(8 * ms) }

func exportBySending(slots chan struct{}, url string) {
	slots <- struct{}{}
	defer func() { <-slots }()
	for range 100 {
		callAPI(url)
	}
}

func exportByReceiving(encoders chan *encoder) {
	e := <-encoders
	time.Sleep(time.Hour)
	encoders <- e
}

func exportInBackground() { time.Sleep(time.Hour) }
