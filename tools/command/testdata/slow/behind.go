package main

import (
	"context"
	"database/sql"
	"net"
	"sync"
	"time"
)

func init() {
	scenarios["mixed"] = func() {
		plantOwnCauses()
		plantLocks()
		plantWorkers()
		plantTokens()
		route("/fast", 4, ms, func(context.Context) {})
	}
}

// plantLocks adds the routes that are slow behind a lock or a pool.
func plantLocks() {
	var prices sync.RWMutex
	rates := remoteHTTP(300 * ms)
	forever(20*ms, func() { refresh(&prices, rates) })
	route("/lock", 4, 30*ms, func(context.Context) {
		prices.RLock()
		defer prices.RUnlock()
	})

	// No one hold is long, and each request is behind thirty.
	var counter sync.Mutex
	route("/convoy", 30, 0, func(context.Context) { count(&counter) })

	db := pool(4)
	for range 4 {
		forever(0, func() { report(db) })
	}
	route("/pool", 2, 30*ms, func(context.Context) { db.Exec("0s") })

	// From a lock to a channel.
	var index sync.Mutex
	indexer := workers(1, func() { compact() })
	forever(20*ms, func() { reindex(&index, indexer) })
	route("/lock-to-worker", 2, 30*ms, func(context.Context) {
		index.Lock()
		defer index.Unlock()
	})

	// From a channel to a lock.
	var stock sync.Mutex
	forever(20*ms, func() { audit(&stock) })
	packer := workers(1, func() {
		stock.Lock()
		defer stock.Unlock()
	})
	route("/worker-to-lock", 2, 30*ms, func(context.Context) { packer.do() })
}

func refresh(prices *sync.RWMutex, url string) {
	prices.Lock()
	defer prices.Unlock()
	callAPI(url)
}

func count(counter *sync.Mutex) {
	counter.Lock()
	defer counter.Unlock()
	time.Sleep(6 * ms)
}

func slowQuery(db *sql.DB) { must(db.Exec("200ms")) }
func report(db *sql.DB)    { must(db.Exec("400ms")) }
func compact()             { time.Sleep(300 * ms) }

func reindex(index *sync.Mutex, indexer queue) {
	index.Lock()
	defer index.Unlock()
	indexer.do()
}

func audit(stock *sync.Mutex) {
	stock.Lock()
	defer stock.Unlock()
	time.Sleep(300 * ms)
}

// queue has the channels on which jobs want their replies.
type queue chan chan struct{}

func workers(n int, job func()) queue {
	q := make(queue, 64)
	for range n {
		go q.work(job)
	}
	return q
}

func (q queue) work(job func()) {
	for reply := range q {
		job()
		reply <- struct{}{}
	}
}

func (q queue) do() {
	reply := make(chan struct{}, 1)
	q <- reply
	<-reply
}

// plantWorkers adds the routes that are slow behind another goroutine.
func plantWorkers() {
	renderers := workers(2, render)
	route("/workers", 10, 0, func(context.Context) { renderers.do() })

	// No one job is long.
	stampers := workers(1, stamp)
	route("/brief-jobs", 50, 0, func(context.Context) { stampers.do() })

	outbox := make(chan []byte, 1)
	go deliver(outbox, deafSubscriber(), 100*ms)
	route("/hub", 3, 0, func(context.Context) { outbox <- large })

	loaded := sync.NewCond(new(sync.Mutex))
	forever(0, func() { loadConfig(); loaded.Broadcast() })
	route("/cond", 2, 20*ms, func(context.Context) {
		loaded.L.Lock()
		defer loaded.L.Unlock()
		loaded.Wait()
	})

	batches := make(queue, 64)
	go batch(batches)
	route("/batch", 2, 20*ms, func(context.Context) { batches.do() })
}

var large = make([]byte, 16<<20)

func render()     { time.Sleep(50 * ms) }
func stamp()      { time.Sleep(3 * ms) }
func loadConfig() { time.Sleep(300 * ms) }

// deaf accepts nothing, and so reads nothing.
var deaf = listen()

func deafSubscriber() net.Conn { return dial(deaf.Addr().String()) }

// deliver writes to a subscriber that has stopped reading.
func deliver(outbox chan []byte, subscriber net.Conn, patience time.Duration) {
	for message := range outbox {
		subscriber.SetWriteDeadline(time.Now().Add(patience))
		subscriber.Write(message)
	}
}

func batch(q queue) {
	var waiting []chan struct{}
	for flush := time.Tick(300 * ms); ; {
		select {
		case reply := <-q:
			waiting = append(waiting, reply)
		case <-flush:
			for _, reply := range waiting {
				reply <- struct{}{}
			}
			waiting = nil
		}
	}
}
