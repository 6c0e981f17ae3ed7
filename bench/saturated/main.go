// Command saturated has more goroutines than permits use a pool or a semaphore, each for a
// millisecond at a time. It knows nothing of lockspan, so that BenchmarkSaturatedGate can build it
// with either command.
//
// It prints a line once the gate is saturated, reads a number of operations, and prints another
// line when they are done.
package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"flag"
	"fmt"
	"log"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

const hold = time.Millisecond

// slow is a database that only takes time.
type slow struct{}

func (slow) Connect(context.Context) (driver.Conn, error) { return slow{}, nil }
func (slow) Driver() driver.Driver                        { return nil }
func (slow) Prepare(string) (driver.Stmt, error)          { return nil, errors.ErrUnsupported }
func (slow) Begin() (driver.Tx, error)                    { return nil, errors.ErrUnsupported }
func (slow) Close() error                                 { return nil }

func (slow) ExecContext(context.Context, string, []driver.NamedValue) (driver.Result, error) {
	time.Sleep(hold)
	return driver.ResultNoRows, nil
}

func usePool(size int) func() error {
	db := sql.OpenDB(slow{})
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
	return func() error {
		_, err := db.ExecContext(context.Background(), "")
		return err
	}
}

func useSemaphore(size int) func() error {
	gate := semaphore.NewWeighted(int64(size))
	return func() error {
		if err := gate.Acquire(context.Background(), 1); err != nil {
			return err
		}
		defer gate.Release(1)
		time.Sleep(hold)
		return nil
	}
}

// countdown lets main wait for a number of operations, which go on before and after.
type countdown struct {
	left atomic.Int64
	over chan struct{}
}

func (c *countdown) count() {
	if c.left.Add(-1) == 0 {
		c.over <- struct{}{}
	}
}

func (c *countdown) await(operations int) {
	c.left.Store(int64(operations))
	<-c.over
}

func main() {
	kind := flag.String("gate", "pool", "pool or semaphore")
	size := flag.Int("size", 20, "how many permits there are")
	users := flag.Int("users", 200, "how many goroutines want one")
	flag.Parse()

	use := map[string]func(int) func() error{"pool": usePool, "semaphore": useSemaphore}[*kind](*size)
	operations := countdown{over: make(chan struct{})}
	for range *users {
		go func() {
			for {
				if err := use(); err != nil {
					log.Fatal(err)
				}
				operations.count()
			}
		}()
	}
	operations.await(10 * *users) // by when the connections are open, and the stacks have grown
	fmt.Println("ready")
	var n int
	if _, err := fmt.Scan(&n); err != nil {
		log.Fatal(err)
	}
	operations.await(n)
	fmt.Println("done")
}
