package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"example.com/corpus/twin"
)

// talkativeContext prints each call that it gets. It cancels itself once it has been asked for
// its channel so many times.
type talkativeContext struct {
	context.Context
	cancel   func()
	cancelAt int
}

func talkative(cancelAt int) *talkativeContext {
	ctx, cancel := context.WithCancel(context.Background())
	return &talkativeContext{ctx, cancel, cancelAt}
}

func (c *talkativeContext) Done() <-chan struct{} {
	fmt.Println("Done")
	c.cancelAt--
	if c.cancelAt == 0 {
		time.AfterFunc(50*time.Millisecond, c.cancel)
	}
	return c.Context.Done()
}

func (c *talkativeContext) Err() error {
	fmt.Println("Err")
	return c.Context.Err()
}

func (c *talkativeContext) Value(key any) any {
	fmt.Println("Value")
	return c.Context.Value(key)
}

type emptyDatabase struct{ driver.Conn }

func (emptyDatabase) Connect(context.Context) (driver.Conn, error) { return emptyDatabase{}, nil }
func (emptyDatabase) Driver() driver.Driver                        { return nil }

func (cases) APoolAsksAContextNothingMore() {
	db := sql.OpenDB(emptyDatabase{})
	db.SetMaxOpenConns(1)
	_, err := db.Conn(talkative(0))
	twin.Check(err)
	_, err = db.Conn(talkative(2))
	fmt.Println(err)
}

func (cases) ASemaphoreAsksAContextNothingMore() {
	s := semaphore.NewWeighted(1)
	twin.Check(s.Acquire(context.WithoutCancel(talkative(0)), 1))
	fmt.Println(s.Acquire(talkative(1), 1))
}

// talkativeError prints each call that it gets.
type talkativeError struct{}

func (talkativeError) Error() string {
	fmt.Println("Error")
	return "talkative"
}

func (talkativeError) Unwrap() error {
	fmt.Println("Unwrap")
	return nil
}

// failingDatabase gives one connection, and then errors.
type failingDatabase struct {
	emptyDatabase
	connected bool
}

func (d *failingDatabase) Connect(context.Context) (driver.Conn, error) {
	if d.connected {
		return nil, talkativeError{}
	}
	d.connected = true
	return d, nil
}

func (*failingDatabase) Close() error { return nil }

func (cases) APoolAsksADriversErrorNothingMore() {
	db := sql.OpenDB(new(failingDatabase))
	db.SetMaxOpenConns(1)
	conn, err := db.Conn(context.Background())
	twin.Check(err)
	time.AfterFunc(50*time.Millisecond, func() {
		_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // the pool opens another for the waiter
	})
	_, err = db.Conn(context.Background())
	twin.Settle()
	fmt.Printf("%T\n", err)
}

func (cases) AnIdleGateEqualsANewOne() {
	used := semaphore.NewWeighted(1)
	twin.Check(used.Acquire(context.Background(), 1))
	used.Release(1)
	fmt.Println(reflect.DeepEqual(used, semaphore.NewWeighted(1)), reflect.ValueOf(semaphore.NewWeighted(0)).Elem().IsZero())

	var group errgroup.Group
	group.SetLimit(1)
	group.SetLimit(-1)
	fmt.Println(reflect.ValueOf(&group).Elem().IsZero())
}

func (cases) AMisusedSemaphorePanics() {
	var none *semaphore.Weighted
	var noContext context.Context
	for _, misuse := range []func(){
		func() { none.Release(-1) },
		func() { none.Release(1) },
		func() { _ = none.Acquire(context.Background(), -1) },
		func() { _ = semaphore.NewWeighted(1).Acquire(noContext, 1) },
		func() { semaphore.NewWeighted(1).Release(1) },
		func() { new(semaphore.Weighted).Release(1) },
	} {
		func() {
			defer func() { fmt.Println(recover()) }()
			misuse()
		}()
	}
}

// A leak checker is told to ignore a goroutine by the function in which it blocks.
func (cases) AGatesWaiterBlocksInThePackagesOwnFunction() {
	s, group := semaphore.NewWeighted(1), new(errgroup.Group)
	s.TryAcquire(1)
	group.SetLimit(0)
	var started sync.WaitGroup
	started.Add(2)
	go func() {
		started.Done()
		_ = s.Acquire(context.Background(), 1)
	}()
	go func() {
		started.Done()
		group.Go(nil)
	}()
	started.Wait()
	for _, state := range []string{"[select]:\n", "[chan send]:\n"} {
		var calls string
		for found := false; !found; runtime.Gosched() {
			dump := make([]byte, 1<<16)
			_, calls, found = strings.Cut(string(dump[:runtime.Stack(dump, true)]), state)
		}
		top, _, _ := strings.Cut(calls, "\n")
		fmt.Println(top[:strings.LastIndex(top, "(")])
	}
}
