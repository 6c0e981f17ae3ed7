package main

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"sync"
	"syscall"
	"time"

	"example.com/corpus/twin"
)

func (cases) AsleepOnAChannel() {
	twin.Wait()
	<-make(chan int)
}

func (cases) AsleepOnAWaitGroup() {
	var group sync.WaitGroup
	group.Add(1)
	group.Wait()
}

func (cases) AsleepAfterGoexit() {
	twin.Wait()
	runtime.Goexit()
}

func (cases) AsleepOnItsOwnLock() {
	var mu sync.Mutex
	mu.Lock()
	mu.Lock()
}

func (cases) AsleepInACycle() {
	var a, b sync.RWMutex
	taken := make(chan struct{})
	a.Lock()
	go func() {
		b.Lock()
		close(taken)
		a.RLock()
	}()
	<-taken
	b.Lock()
}

// Under schedtrace the runtime's monitor never sleeps. The child's trace is thrown away.
func (cases) AsleepWhileTheSchedulerIsTraced() {
	twin.Check(os.Setenv("GODEBUG", "schedtrace=1000"))
	twin.Times(1, func() {
		twin.Wait()
		select {}
	})
}

// idle is long enough for the runtime to look for a deadlock.
const idle = 200 * time.Millisecond

func (cases) AwakeForATimer() {
	twin.Wait()
	done := make(chan struct{})
	time.AfterFunc(idle, func() { close(done) })
	<-done
	<-time.After(idle)
	fmt.Println("woken")
}

// The last timer that the goroutine set was one of lockspan's, if that has ever made it sleep.
func (cases) AwakeInASleep() {
	twin.Wait()
	time.Sleep(idle)
	fmt.Println("woken")
}

func (cases) AwakeForAPipe() {
	twin.Wait()
	out, err := exec.Command("sh", "-c", "sleep 0.2; echo woken").Output()
	twin.Check(err)
	fmt.Print(string(out))
}

func (cases) AwakeForASignal() {
	twin.Wait()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	twin.Check(exec.Command("sh", "-c", "sleep 0.2; kill -USR1 $PPID").Start())
	fmt.Println(<-signals)
}

// The runtime starts the goroutine for cleanups when the first is added, which may be one of lockspan's.
func (cases) AwakeForACleanup() {
	done := make(chan struct{})
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		fmt.Println("goroutines", runtime.NumGoroutine())
		time.Sleep(idle)
		close(done)
	}, struct{}{})
	runtime.GC()
	<-done
	fmt.Println("woken")
}
