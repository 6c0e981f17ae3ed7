// Plain knows of neither lockspan nor OpenTelemetry, and needs no C library.
package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"reflect"
	"runtime"
	"sync"
	"time"

	"example.com/app/contend"
	"example.com/app/generated"
	"example.com/app/mirror"
	"example.com/app/peeks"
	"example.com/app/store"
)

var registry struct {
	sync.Mutex
	names []string
}

func register(meanwhile func()) {
	registry.Lock()
	defer registry.Unlock()
	registry.names = append(registry.names, "name")
	meanwhile()
}

// queue's lock is first seen in a Wait.
type queue struct {
	mu  sync.Mutex
	out struct {
		ready *sync.Cond
		items []int
	}
}

//go:noinline
func (q *queue) take() {
	q.mu.Lock()
	defer q.mu.Unlock()
	go q.put(q.out.ready.Signal)
	q.out.ready.Wait()
}

func (q *queue) put(meanwhile func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.out.items = append(q.out.items, 1)
	meanwhile()
}

type slowWriter func()

func (w slowWriter) Write(p []byte) (int, error) {
	w()
	return len(p), nil
}

// database is a driver whose Ping is slow.
type database struct {
	driver.Conn
	driver.Connector
	meanwhile func()
}

func (d *database) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (d *database) Close() error                                 { return nil }

func (d *database) Ping(context.Context) error {
	meanwhile := d.meanwhile
	d.meanwhile = func() {}
	meanwhile()
	return nil
}

func waits() {
	s, nothing := new(store.Store), func() {}
	contend.Run(register, func() { register(nothing) })
	contend.Run(s.Put, func() { s.Put(nothing) })
	contend.Run(s.Reindex, func() { s.Search() })
	contend.Run(s.Compact, func() { s.Compact(nothing) })
	contend.Run(generated.Parse, func() { generated.Parse(nothing) })

	q := new(queue)
	q.out.ready = sync.NewCond(&q.mu)
	q.take()
	contend.Run(q.put, func() { q.put(nothing) })

	logger := log.New(io.Discard, "", 0)
	contend.Run(func(meanwhile func()) {
		logger.SetOutput(slowWriter(sync.OnceFunc(meanwhile)))
		logger.Print("first")
	}, func() { logger.Print("second") })

	d := new(database)
	conn, _ := sql.OpenDB(d).Conn(context.Background())
	contend.Run(func(meanwhile func()) {
		d.meanwhile = meanwhile
		conn.PingContext(context.Background())
	}, func() { conn.PingContext(context.Background()) })
}

type named struct{}

func (named) SetName(string) string { return "its own" }

type both struct {
	sync.Mutex
	named
}

func types() {
	var used, fresh store.Store
	contend.Run(used.Put, func() { used.Put(func() {}) })
	fresh.Put(func() {})
	_, inspects := any(new(both)).(interface{ QueueLength() int })
	fmt.Printf("%T %s %v %v\n", used.Mu(), new(both).SetName(""), inspects, reflect.DeepEqual(&used, &fresh))
}

func peek() {
	var mu peeks.Mutex
	free, held := mu.TryAcquire(), mu.TryAcquire()
	mu.Unlock()
	fmt.Printf("free: %v, held: %v, released: %v\n", free, held, mu.TryAcquire())
	new(peeks.DB).Begin().Commit()
}

func children() {
	parent, cancel := context.WithCancel(context.Background())
	defer cancel()
	context.AfterFunc(parent, func() {})
	fmt.Println("children:", mirror.Children(parent))
}

// busy returns while its goroutines are in lockspan's own critical sections.
func busy() {
	contend.Run(register, func() { register(func() {}) })
	for range 32 {
		go func() {
			for {
				register(runtime.Gosched)
			}
		}()
	}
	time.Sleep(20 * time.Millisecond)
}

func main() {
	switch os.Args[1] {
	case "waits":
		waits()
	case "types":
		types()
	case "peek":
		peek()
	case "mirror":
		children()
	case "busy":
		busy()
	case "exit":
		contend.Run(register, func() { register(func() {}) })
		os.Exit(3)
	case "panic":
		new(store.Store).Put(func() { panic("here") })
	case "serve":
		interrupts := make(chan os.Signal, 1)
		signal.Notify(interrupts, os.Interrupt)
		contend.Run(register, func() { register(func() {}) })
		fmt.Println("ready")
		<-interrupts
		fmt.Println("interrupted")
	}
}
