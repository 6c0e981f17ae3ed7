package main

import (
	"bufio"
	"fmt"
	"os"
	"runtime"
	"sync"
	"syscall"
	"time"

	"example.com/corpus/twin"
)

// late is after a plain exit is over, and while one still waits for a collector.
const late = 300 * time.Millisecond

func (cases) ExitRunsNoTimer() {
	twin.Wait()
	fmt.Println("exiting")
	time.AfterFunc(late, func() { fmt.Println("a step too many") })
}

func (cases) ExitRunsNoWorker() {
	twin.Wait()
	fmt.Println("exiting")
	go func() {
		for began := time.Now(); time.Since(began) < late; {
		}
		fmt.Println("a step too many")
	}()
	runtime.Gosched()
	os.Exit(0)
}

func (cases) ExitRunsNothingAfterASystemCall() {
	twin.Wait()
	fmt.Println("exiting")
	go func() {
		runtime.LockOSThread()
		pause := syscall.NsecToTimeval(late.Nanoseconds())
		for pause.Usec > 0 {
			_, _ = syscall.Select(0, nil, nil, nil, &pause) // a signal cuts it short
		}
		fmt.Println("a step too many")
	}()
	runtime.Gosched()
}

func (cases) ExitWakesNoSenderOnAClosedChannel() {
	twin.Wait()
	events := make(chan int)
	defer close(events)
	time.AfterFunc(late, func() { events <- 1 })
	fmt.Println("exiting")
}

// With one processor, the sender that the close makes ready cannot run before a plain exit.
func (cases) ExitLeavesAReadyGoroutineAlone() {
	twin.Times(10, func() {
		runtime.GOMAXPROCS(1)
		results := make(chan int)
		defer close(results)
		go func() { results <- 1 }()
		time.Sleep(time.Millisecond)
	})
}

func (cases) ExitKeepsTheFirstCode() {
	twin.Wait()
	fmt.Println("exiting")
	time.AfterFunc(late, func() { os.Exit(7) })
}

func (cases) ExitKeepsItsCodeUnderSIGTERM() { signalAnExit(syscall.SIGTERM) }

func (cases) ExitKeepsItsCodeUnderSIGQUIT() { signalAnExit(syscall.SIGQUIT) }

func signalAnExit(signal os.Signal) {
	if twin.IsChild() {
		twin.Wait()
		fmt.Println("exiting")
		return
	}
	child := twin.Child()
	child.Stdout = nil
	out, err := child.StdoutPipe()
	twin.Check(err)
	twin.Check(child.Start())
	_, err = bufio.NewReader(out).ReadString('\n')
	twin.Check(err)
	time.Sleep(late)
	twin.Check(child.Process.Signal(signal))
	fmt.Println(child.Wait())
}

func (cases) ExitAmidContentionAndCollections() {
	twin.Times(3, func() {
		var mu sync.Mutex
		var garbage []byte
		for range 16 {
			go func() {
				for {
					mu.Lock()
					garbage = make([]byte, len(garbage)%(1<<18)+4096)
					mu.Unlock()
				}
			}()
		}
		time.Sleep(30 * time.Millisecond)
		os.Exit(5)
	})
}

func (cases) Panics() {
	twin.Wait()
	var mu sync.Mutex
	mu.Lock()
	panic("on purpose")
}

func (cases) IsKilledBySIGTERM() {
	twin.Wait()
	fmt.Println("waited")
	twin.Check(syscall.Kill(os.Getpid(), syscall.SIGTERM))
	time.Sleep(time.Hour)
}
