package main

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// These scenarios have one shape each.
func init() {
	scenarios["child that never ends"] = func() {
		api := remoteHTTP(time.Hour)
		route("/metrics", 1, 0, func(context.Context) {
			var collectors sync.WaitGroup
			collectors.Go(quick)
			collectors.Go(func() { scrapeForge(api) })
			collectors.Wait()
		})
	}
	scenarios["reader that never returns"] = func() {
		outbox := make(chan []byte, 1)
		go deliver(outbox, deafSubscriber(), time.Hour)
		route("/message", 1, 0, func(context.Context) { notify(outbox) })
	}
	scenarios["lock that is never released"] = func() {
		var prices sync.RWMutex
		go refresh(&prices, remoteHTTP(time.Hour))
		route("/price", 1, ms, func(context.Context) {
			prices.RLock()
			defer prices.RUnlock()
		})
	}
	scenarios["redis"] = func() {
		options := &redis.Options{Addr: fakeRedis(), Protocol: 2, PoolSize: 4, PoolTimeout: 300 * ms, MaxRetries: -1}
		rdb := redis.NewClient(options)
		for range options.PoolSize {
			go followStream(rdb)
		}
		route("/events", 2, 10*ms, func(ctx context.Context) { rdb.Get(ctx, "key") })
	}
	scenarios["fan-out"] = func() {
		db := pool(5)
		route("/projects", 1, 0, func(context.Context) {
			var checks sync.WaitGroup
			for range 150 {
				checks.Go(func() { readTuples(db) })
			}
			checks.Wait()
		})
	}
	scenarios["many waits"] = func() {
		db := pool(1)
		for range 3 {
			forever(0, func() { readTuples(db) })
		}
		route("/many", 1, 0, func(context.Context) {
			for range 39 {
				db.Exec("0s")
			}
		})
	}
	scenarios["row lock"] = func() {
		db, api := pool(5), remoteHTTP(time.Hour)
		go charge(db, api)
		route("/order", 12, 0, func(context.Context) { report(db) })
	}
	scenarios["short of CPU"] = func() {
		var mu sync.Mutex
		state := grow(8)
		route("/rpc", 100, 0, func(context.Context) {
			for range 20 {
				tree := grow(5)
				mu.Lock()
				state.Kids[0] = tree
				mu.Unlock()
				json.NewEncoder(io.Discard).Encode(tree)
			}
		})
	}
	scenarios["idle worker"] = func() {
		idle := workers(2, nap)
		route("/job", 1, 30*ms, func(context.Context) { idle.do() })
	}
	scenarios["workers that never reply"] = func() {
		api := remoteHTTP(time.Hour)
		hung := workers(2, func() { callAPI(api) })
		time.Sleep(50 * ms) // as a service is idle before its first request
		route("/job", 6, 0, func(context.Context) { hung.do() })
	}
	scenarios["unrelated queue"] = func() {
		entries := make(chan string, 64)
		go func() {
			for range entries {
				writeEntry()
			}
		}()
		route("/poll", 1, 0, func(ctx context.Context) {
			entries <- "poll"
			ctx, cancel := context.WithTimeout(ctx, 300*ms)
			defer cancel()
			awaitReply(ctx, make(chan int))
		})
	}
	scenarios["long poll"] = longPoll
	scenarios["signal that ends a request"] = signalThatEndsARequest
	scenarios["cycle through a lock and a channel"] = cycle
	scenarios["hang beside slow requests"] = func() {
		hanging := make(chan int)
		route("/hang", 1, 0, func(ctx context.Context) {
			close(hanging)
			awaitReply(ctx, nil)
		})
		var first sync.Once
		route("/later", 1, 0, func(context.Context) {
			first.Do(func() {
				<-hanging
				nap()
			})
			time.Sleep(10 * ms)
		})
	}
	scenarios["client that gives up"] = func() {
		never := make(chan int)
		mux.HandleFunc("GET /reply", func(_ http.ResponseWriter, r *http.Request) { awaitReply(r.Context(), never) })
		impatient := &http.Client{Timeout: 300 * ms}
		forever(0, func() { impatient.Get(base + "/reply") })
	}
	scenarios["wait that outlasts its request"] = func() {
		var stock sync.Mutex
		forever(ms, func() { audit(&stock) })
		late := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { count(&stock) })
		mux.Handle("GET /late", http.TimeoutHandler(late, 20*ms, ""))
		load("/late", 1, 200*ms)
	}
}

func scrapeForge(url string)    { callAPI(url) }
func writeEntry()               { time.Sleep(60 * ms) }
func notify(outbox chan []byte) { outbox <- large }
func readTuples(db *sql.DB)     { must(db.Exec("10ms")) }

// charge keeps a transaction open across a call to another service.
func charge(db *sql.DB, url string) {
	tx := must(db.Begin())
	defer tx.Commit()
	callAPI(url)
}

func followStream(rdb *redis.Client) {
	rdb.XRead(context.Background(), &redis.XReadArgs{Streams: []string{"s", "$"}})
}

// fakeRedis never answers XREAD, and knows no other command.
func fakeRedis() string {
	l := listen()
	serve := func(c net.Conn) {
		for lines := bufio.NewScanner(c); lines.Scan(); {
			var words int
			fmt.Sscanf(lines.Text(), "*%d", &words)
			var command string
			for range 2 * words {
				lines.Scan()
				command += lines.Text()
			}
			if !strings.Contains(command, "xread") {
				io.WriteString(c, "-ERR unknown command\r\n")
			}
		}
	}
	forever(0, func() { go serve(must(l.Accept())) })
	return l.Addr().String()
}

type tree struct {
	Name string
	Kids []*tree
}

func grow(depth int) *tree {
	t := &tree{Name: fmt.Sprint(depth)}
	for i := 0; depth > 0 && i < 4; i++ {
		t.Kids = append(t.Kids, grow(depth-1))
	}
	return t
}

// longPoll has a request wait for another's event, by way of a dispatcher that is idle meanwhile. The
// publisher's connection has just served a slow request, which has nothing to do with it.
func longPoll() {
	published, events := make(chan int), make(chan int)
	go func() {
		for event := range published {
			events <- event
		}
	}()
	route("/poll", 1, 0, func(ctx context.Context) { awaitReply(ctx, events) })
	mux.HandleFunc("GET /unrelated", func(http.ResponseWriter, *http.Request) { nap() })
	mux.HandleFunc("GET /publish", func(http.ResponseWriter, *http.Request) { published <- 1 })
	forever(0, func() {
		get(base + "/unrelated")
		get(base + "/publish")
	})
}

func awaitReply(ctx context.Context, replies chan int) {
	select {
	case <-replies:
	case <-ctx.Done():
	}
}

// signalThatEndsARequest is longPoll with no dispatcher. The publisher ends within microseconds of its signal.
func signalThatEndsARequest() {
	var mu sync.Mutex
	published := sync.NewCond(&mu)
	route("/poll", 1, 0, func(context.Context) {
		mu.Lock()
		defer mu.Unlock()
		published.Wait()
	})
	mux.HandleFunc("GET /unrelated", func(http.ResponseWriter, *http.Request) { nap() })
	mux.HandleFunc("GET /publish", func(http.ResponseWriter, *http.Request) { published.Signal() })
	forever(0, func() {
		get(base + "/unrelated")
		get(base + "/publish")
	})
}

// cycle has expire hold a lock while it waits for an event loop, which waits for a reader that wants the lock.
func cycle() {
	var filters sync.Mutex
	commands, events := make(chan int), make(chan int)
	go func() {
		for command := range commands {
			events <- command
		}
	}()
	go func() {
		for range events {
			subscribe(&filters)
		}
	}()
	locked := make(chan int)
	go expire(&filters, locked, commands)
	<-locked
	route("/changes", 1, 0, func(context.Context) { subscribe(&filters) })
}

func expire(filters *sync.Mutex, locked, commands chan int) {
	filters.Lock()
	defer filters.Unlock()
	close(locked)
	for {
		commands <- 1
	}
}

func subscribe(filters *sync.Mutex) {
	filters.Lock()
	defer filters.Unlock()
}
