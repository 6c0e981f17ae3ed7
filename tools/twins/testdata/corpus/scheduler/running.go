package main

import (
	"fmt"
	"io"
	"iter"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"sync"
	"syscall"
	"time"

	"example.com/corpus/scheduler/scratch"
	"example.com/corpus/twin"
)

// spin keeps a processor busy, by a clock that a bubble does not replace.
func spin(d time.Duration) {
	now := func() time.Duration {
		var t syscall.Timeval
		twin.Check(syscall.Gettimeofday(&t))
		return time.Duration(t.Nano())
	}
	for began := now(); now()-began < d; {
	}
}

// mix is sampled as it is called, when all its arguments are in registers.
//
//go:noinline
func mix(depth int, text string, weight float64, next func(float64) float64) float64 {
	if depth == 0 {
		return weight + float64(len(text))
	}
	return next(mix(depth-1, text, weight+0.5, next))
}

func compute() string {
	step := 0.25
	sum := 0.0
	for range 2000 {
		sum += mix(500, "text", 1, func(x float64) float64 { return x + step })
	}
	return fmt.Sprint(sum)
}

func (cases) ASampleLeavesTheRegistersAlone() { repeat(compute) }

// churn has goroutines run, wait and call the system on stacks that grow and shrink.
func churn() string {
	results := make(chan string, 2)
	var all sync.WaitGroup
	for _, wait := range []func(){func() { time.Sleep(long) }, func() { sleepInTheKernel(long) }, runtime.Gosched} {
		all.Go(func() {
			deep(2000, wait)
			runtime.GC()
			results <- compute()
		})
	}
	defer all.Wait()
	return fmt.Sprintln(<-results, <-results, <-results)
}

// The timelines are made for the number of processors at the first request.
func (cases) ProcessorsComeAndGo() {
	runtime.GOMAXPROCS(2)
	turn := 0
	repeat(func() string {
		turn++
		time.AfterFunc(long, func() { runtime.GOMAXPROCS(3) })
		runtime.GOMAXPROCS([]int{1, 70}[turn%2])
		return churn()
	})
}

func (cases) TheProfilerAndTheTracerRun() {
	twin.Check(pprof.StartCPUProfile(io.Discard))
	defer pprof.StopCPUProfile()
	twin.Check(trace.Start(io.Discard))
	defer trace.Stop()
	repeat(churn)
}

func (cases) CoroutinesWait() {
	repeat(func() string {
		next, stop := iter.Pull(func(yield func(int) bool) {
			for n := 0; yield(n); n++ {
				time.Sleep(long)
			}
		})
		first, _ := next()
		spin(long)
		onAnother := make(chan int)
		go func() {
			n, _ := next()
			onAnother <- n
		}()
		second := <-onAnother
		stop()
		_, more := next()
		return fmt.Sprintln(first, second, more)
	})
}

// Assembly may keep any number in the frame pointer's register, even one at the end of the address space.
func (cases) AFramePointerIsNoAddress() {
	repeat(func() string {
		for _, number := range []int{0, 1, -1, -8, -16, -17} {
			scratch.Call(number, func() { time.Sleep(long) })
		}
		return "returned"
	})
}
