package aqs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lockspan/lockspan/aqs"
)

func ExampleCond() {
	var (
		mu   aqs.Mutex
		jobs []string
	)
	arrived := aqs.NewCond(&mu)
	go func() {
		mu.Lock()
		defer mu.Unlock()
		jobs = append(jobs, "ship order 7")
		arrived.Signal()
	}()

	mu.Lock()
	defer mu.Unlock() // WaitContext returns holding mu, even with an error
	for len(jobs) == 0 {
		if err := arrived.WaitContext(context.Background()); err != nil {
			return
		}
	}
	fmt.Println(jobs[0])
	// Output: ship order 7
}

func ExampleSemaphore() {
	const workers = 3
	ctx, pool := context.Background(), aqs.NewSemaphore(workers)
	squares := make([]int, 8)
	for i := range squares {
		if err := pool.Acquire(ctx, 1); err != nil {
			log.Fatal(err)
		}
		go func() {
			defer pool.Release(1)
			squares[i] = i * i
		}()
	}
	// Taking every permit waits for the last workers.
	if err := pool.Acquire(ctx, workers); err != nil {
		log.Fatal(err)
	}
	fmt.Println(squares)
	// Output: [0 1 4 9 16 25 36 49]
}

func ExampleCountDownLatch() {
	services := []string{"cache", "database", "queue"}
	status := make([]string, len(services))
	ready := aqs.NewCountDownLatch(int64(len(services)))
	for i, name := range services {
		go func() {
			status[i] = name + ":up"
			ready.CountDown()
		}()
	}
	ready.Wait()
	fmt.Println(status)
	// Output: [cache:up database:up queue:up]
}
