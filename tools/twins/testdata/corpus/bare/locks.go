package main

import (
	"encoding/json"
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"time"

	"example.com/corpus/twin"
)

type guarded struct {
	mu sync.Mutex
	rw sync.RWMutex
	N  int
}

func (g *guarded) use() {
	twin.WaitFor(&g.mu)
	twin.WaitFor(&g.rw)
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			for range 10_000 {
				g.rw.RLock()
				g.rw.RUnlock()
			}
		})
	}
	readers.Wait()
}

func (cases) AnIdleLockIsZero() {
	var outer struct {
		Inner guarded `json:",omitzero"`
	}
	g := &outer.Inner
	g.use()
	text, err := json.Marshal(&outer)
	twin.Check(err)
	fmt.Println(*g == guarded{}, reflect.ValueOf(g).Elem().IsZero(), reflect.DeepEqual(g, new(guarded)), string(text))
	fmt.Println(map[guarded]string{{}: "found"}[*g])
}

func (cases) ALockIsCopiedAndResetWithItsState() {
	g := new(guarded)
	g.use()
	g.mu.Lock()
	g.rw.Lock()
	copied := *g
	*g = guarded{mu: sync.Mutex{}, rw: sync.RWMutex{}, N: 1}
	fmt.Println(copied.mu.TryLock(), copied.rw.TryRLock(), g.mu.TryLock(), g.rw.TryRLock())
}

func (cases) ALockHasItsTypesName() {
	var rw sync.RWMutex
	fmt.Printf("%T %T %T %T\n", new(sync.Mutex), &rw, rw.RLocker(), sync.NewCond(&rw))
}

func (cases) AContendedLockIsCollected() {
	collected := make(chan struct{})
	g := new(guarded)
	runtime.SetFinalizer(g, func(*guarded) { close(collected) })
	g.use()
	for {
		runtime.GC()
		select {
		case <-collected:
			fmt.Println("collected")
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func (cases) ANilLockPanics() {
	var mu *sync.Mutex
	var rw *sync.RWMutex
	for _, use := range []func(){func() { mu.Lock() }, func() { mu.Unlock() }, func() { rw.RLock() }, func() { rw.TryLock() }} {
		func() {
			defer func() { fmt.Println(recover()) }()
			use()
		}()
	}
}

func (cases) UnlocksAFreeMutex() { new(sync.Mutex).Unlock() }

func (cases) UnlocksAFreeRWMutex() { new(sync.RWMutex).Unlock() }

func (cases) RUnlocksAFreeRWMutex() { new(sync.RWMutex).RUnlock() }
