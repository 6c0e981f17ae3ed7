package main

import (
	"bytes"
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"weak"
)

// share has six goroutines work with two tokens, and says whether more than two ever did at once.
func share(take, giveBack func()) string {
	var working atomic.Int32
	var exceeded atomic.Bool
	var all sync.WaitGroup
	for range 6 {
		take()
		all.Go(func() {
			if working.Add(1) > 2 {
				exceeded.Store(true)
			}
			time.Sleep(long)
			working.Add(-1)
			giveBack()
		})
	}
	all.Wait()
	return fmt.Sprint("exceeded: ", exceeded.Load())
}

func (cases) TokensTakenBySending() {
	slots := make(chan struct{}, 2)
	repeat(func() string {
		return fmt.Sprintln(share(func() { slots <- struct{}{} }, func() { <-slots }), len(slots), cap(slots))
	})
}

func (cases) TokensTakenByReceiving() {
	pool := make(chan *int, 2)
	pool <- new(int)
	pool <- new(int)
	repeat(func() string {
		return fmt.Sprintln(share(func() { <-pool }, func() { pool <- new(int) }), len(pool), cap(pool))
	})
}

// A buffer with no pointers lies right behind the channel's own fields.
func (cases) ABufferKeepsItsBytes() {
	repeat(func() string {
		queue := make(chan byte, 3)
		go func() {
			defer close(queue)
			for _, b := range []byte("abcdef") {
				queue <- b
			}
		}()
		var got []byte
		for b := range queue {
			got = append(got, b)
			time.Sleep(long)
		}
		return string(got)
	})
}

func (cases) SelectsOfEveryShape() {
	repeat(func() string {
		var none chan int
		closed, full := make(chan int, 2), make(chan int, 1)
		close(closed)
		full <- 1
		var saw []any
		select {
		case <-none:
		default:
			saw = append(saw, "no receive")
		}
		select {
		case none <- 0:
		case full <- 0:
		default:
			saw = append(saw, "no send")
		}
		select {
		case <-none:
		case value, ok := <-closed:
			saw = append(saw, value, ok)
		}
		time.AfterFunc(long, func() { <-full })
		select {
		case <-none:
		case full <- 2:
			saw = append(saw, <-full)
		}
		full <- 3
		time.AfterFunc(long, func() { close(full) })
		saw = append(saw, panicOf(func() {
			select {
			case none <- 0:
			case full <- 4:
			}
		}))
		return fmt.Sprintln(saw...)
	})
}

func (cases) ASelectOfAThousandChannels() {
	all := make([]reflect.SelectCase, 1000)
	for i := range all {
		all[i] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(make(chan int, i%3))}
	}
	repeat(func() string {
		time.AfterFunc(long, func() { all[500].Chan.Send(reflect.ValueOf(7)) })
		return fmt.Sprintln(reflect.Select(all))
	})
}

// awaitSenders returns once n goroutines are blocked in a send.
func awaitSenders(n int) {
	dump := make([]byte, 1<<20)
	for bytes.Count(dump[:runtime.Stack(dump, true)], []byte("[chan send")) < n {
		time.Sleep(time.Millisecond)
	}
}

func (cases) SendersKeepTheirOrder() {
	repeat(func() string {
		queue := make(chan int, 1)
		queue <- 0
		for n := 1; n <= 4; n++ {
			go func() { queue <- n }()
			awaitSenders(n)
		}
		time.Sleep(long)
		return fmt.Sprint(<-queue, <-queue, <-queue, <-queue, <-queue)
	})
}

// leaveInAChannel waits on a channel, and drops that with an element in it.
func leaveInAChannel() weak.Pointer[[64]byte] {
	element := new([64]byte)
	slots := make(chan *[64]byte, 2)
	slots <- element
	slots <- element
	var receiver sync.WaitGroup
	receiver.Go(func() {
		time.Sleep(long)
		<-slots
	})
	slots <- element
	receiver.Wait()
	return weak.Make(element)
}

func (cases) AChannelThatWasAwaitedIsCollected() {
	repeat(func() string {
		element := leaveInAChannel()
		for element.Value() != nil { // the receiver may not have ended yet
			runtime.GC()
		}
		return "collected"
	})
}
