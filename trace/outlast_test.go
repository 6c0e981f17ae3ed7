package trace_test

import (
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

type impatientRW interface {
	TryLockFor(time.Duration) bool
	RLocker() sync.Locker
}

// eachPlaceOfAReader runs test on a free lock. Its take is one call site, and gives
// the reader a hold that the lock keeps in itself, or else in a list.
func eachPlaceOfAReader(t *testing.T, test func(t *testing.T, rw impatientRW, take func(*worker))) {
	for kind, build := range map[string]func() impatientRW{
		"RWMutex":         func() impatientRW { return new(aqs.RWMutex) },
		"ReentrantRWLock": func() impatientRW { return new(aqs.ReentrantRWLock) },
	} {
		for place, second := range map[string]bool{"first": false, "second": true} {
			t.Run(kind+"/"+place, func(t *testing.T) {
				rw := build()
				test(t, rw, func(reader *worker) {
					if second {
						rw.RLocker().Lock()
						defer rw.RLocker().Unlock()
					}
					reader.do(func() { rw.RLocker().Lock() })
				})
			})
		}
	}
}

func TestReaderThatOutlastsWritersIsAStallThoughOthersPass(t *testing.T) {
	eachPlaceOfAReader(t, func(t *testing.T, rw impatientRW, take func(*worker)) {
		r, reader := observe(t, trace.Config{StallAfter: stallAfter}), newWorker(t)
		take(reader)
		rw.TryLockFor(pause)
		visit(rw.RLocker())
		time.Sleep(stallAfter)
		rw.TryLockFor(pause)
		reader.is(only(t, atLeast[*trace.Stall](r, 1)[0].Holders).Actor)
		reader.do(rw.RLocker().Unlock)
	})
}

// A passing reader reopens the fast paths, so the first release goes unreported.
func TestTwoReadHoldsFromOnePlaceAreNotTakenForOne(t *testing.T) {
	eachPlaceOfAReader(t, func(t *testing.T, rw impatientRW, take func(*worker)) {
		r, reader := observe(t, trace.Config{StallAfter: stallAfter}), newWorker(t)
		var longest time.Duration
		for range 2 {
			time.Sleep(stallAfter)
			began := time.Now()
			take(reader)
			rw.TryLockFor(pause)
			visit(rw.RLocker())
			reader.do(rw.RLocker().Unlock)
			longest = max(longest, time.Since(began))
		}

		// A real stall shows that the watchdog has looked since.
		var mu aqs.Mutex
		mu.SetName("stuck")
		mu.Lock()
		reader.block(func() { visit(&mu) })
		first := atLeast[*trace.Stall](r, 1)[0]
		mu.Unlock()
		reader.finish()
		if first.Lock.Name != "stuck" && longest < stallAfter {
			t.Errorf("holds of at most %v were reported as a stall: %+v", longest, first)
		}
	})
}
