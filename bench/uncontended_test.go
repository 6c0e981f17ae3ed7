package main

import (
	"sync"
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func syncMutexLoop(b *testing.B) {
	var mu sync.Mutex
	for range b.N {
		mu.Lock()
		mu.Unlock()
	}
}

func mutexLoop(b *testing.B) {
	var mu aqs.Mutex
	for range b.N {
		mu.Lock()
		mu.Unlock()
	}
}

func BenchmarkUncontended(b *testing.B) {
	b.Run("case=Mutex/impl=sync", syncMutexLoop)
	b.Run("case=Mutex/impl=on", on(mutexLoop))

	b.Run("case=RWMutex-read/impl=sync", func(b *testing.B) {
		var rw sync.RWMutex
		for range b.N {
			rw.RLock()
			rw.RUnlock()
		}
	})
	b.Run("case=RWMutex-read/impl=on", on(func(b *testing.B) {
		var rw aqs.RWMutex
		for range b.N {
			rw.RLock()
			rw.RUnlock()
		}
	}))

	b.Run("case=RWMutex-write/impl=sync", func(b *testing.B) {
		var rw sync.RWMutex
		for range b.N {
			rw.Lock()
			rw.Unlock()
		}
	})
	b.Run("case=RWMutex-write/impl=on", on(func(b *testing.B) {
		var rw aqs.RWMutex
		for range b.N {
			rw.Lock()
			rw.Unlock()
		}
	}))

	for name, held := range map[string]bool{"first": false, "again": true} {
		b.Run("case=ReentrantLock-"+name+"/impl=sync", syncMutexLoop)
		b.Run("case=ReentrantLock-"+name+"/impl=on", on(func(b *testing.B) {
			var l aqs.ReentrantLock
			if held {
				l.Lock()
				defer l.Unlock()
			}
			for range b.N {
				l.Lock()
				l.Unlock()
			}
		}))
	}
}
