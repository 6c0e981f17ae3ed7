package main

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
)

// versus runs one case for sync, and for aqs with the observer off and on.
func versus(b *testing.B, name string, std, ours func(*testing.B)) {
	b.Run("case="+name+"/impl=sync", std)
	b.Run("case="+name+"/impl=off", ours)
	b.Run("case="+name+"/impl=on", on(ours))
}

func eachMutexCase(f func(name string, goroutines int, s section)) {
	for _, s := range []section{short, long} {
		for _, goroutines := range []int{2, 8, 64, 1024} {
			f(fmt.Sprintf("%s,%d", s.name, goroutines), goroutines, s)
		}
	}
}

func BenchmarkMutex(b *testing.B) {
	eachMutexCase(func(name string, goroutines int, s section) {
		versus(b, name, func(b *testing.B) {
			mu, data := new(sync.Mutex), new(guarded)
			contend(b, goroutines, shared(func(ops int) {
				for range ops {
					mu.Lock()
					data.value = work(s.inside, data.value)
					mu.Unlock()
					work(s.outside, 0)
				}
			}))
		}, func(b *testing.B) {
			mu, data := new(aqs.Mutex), new(guarded)
			contend(b, goroutines, shared(func(ops int) {
				for range ops {
					mu.Lock()
					data.value = work(s.inside, data.value)
					mu.Unlock()
					work(s.outside, 0)
				}
			}))
		})
	})
}

func BenchmarkMutexTail(b *testing.B) {
	epoch := time.Now()
	eachMutexCase(func(name string, goroutines int, s section) {
		versus(b, name, func(b *testing.B) {
			mu, data, waits := new(sync.Mutex), new(guarded), newWaits(b)
			contend(b, goroutines, shared(func(ops int) {
				for range ops {
					asked := time.Since(epoch)
					mu.Lock()
					waits.add(time.Since(epoch) - asked)
					data.value = work(s.inside, data.value)
					mu.Unlock()
					work(s.outside, 0)
				}
			}))
			waits.report(b)
		}, func(b *testing.B) {
			mu, data, waits := new(aqs.Mutex), new(guarded), newWaits(b)
			contend(b, goroutines, shared(func(ops int) {
				for range ops {
					asked := time.Since(epoch)
					mu.Lock()
					waits.add(time.Since(epoch) - asked)
					data.value = work(s.inside, data.value)
					mu.Unlock()
					work(s.outside, 0)
				}
			}))
			waits.report(b)
		})
	})
}

func BenchmarkRWMutex(b *testing.B) {
	const goroutines = 8
	for _, s := range []section{short, medium, long} {
		for _, percent := range []uint32{1, 10, 50} {
			versus(b, fmt.Sprintf("%s,%d%%writes", s.name, percent), func(b *testing.B) {
				rw, data := new(sync.RWMutex), new(guarded)
				contend(b, goroutines, shared(func(ops int) {
					for range ops {
						if rand.Uint32N(100) < percent {
							rw.Lock()
							data.value = work(s.inside, data.value)
							rw.Unlock()
						} else {
							rw.RLock()
							work(s.inside, data.value)
							rw.RUnlock()
						}
						work(s.outside, 0)
					}
				}))
			}, func(b *testing.B) {
				rw, data := new(aqs.RWMutex), new(guarded)
				contend(b, goroutines, shared(func(ops int) {
					for range ops {
						if rand.Uint32N(100) < percent {
							rw.Lock()
							data.value = work(s.inside, data.value)
							rw.Unlock()
						} else {
							rw.RLock()
							work(s.inside, data.value)
							rw.RUnlock()
						}
						work(s.outside, 0)
					}
				}))
			})
		}
	}
}
