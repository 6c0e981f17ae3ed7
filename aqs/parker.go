package aqs

import (
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/clock"
)

// parker puts one goroutine to sleep. It holds at most one permit, so an
// unpark that comes before the park is not lost.
//
// Where sync would block on a mutex, it blocks on gate, a mutex that it has
// already locked. The runtime then treats the wait as it treats sync's: it
// appears in the mutex profile, and testing/synctest lets a goroutine outside
// the bubble end it. Other waits use a channel, which can be combined with a
// context and lets a bubble's fake time advance. The channel belongs to the
// bubble it was made in, so it is never reused.
type parker struct {
	gate   sync.Mutex
	permit step.Bool // gate has been opened
	wake   chan struct{}

	observed   bool         // hooks want unparkedAt
	unparkedAt atomic.Int64 // a clock.Instant, written by the waker
}

func (p *parker) init(onChannel bool) {
	if onChannel {
		p.wake = make(chan struct{}, 1)
	} else {
		p.gate.Lock()
	}
}

// park waits for the permit and takes it, or reports false once done is
// closed. Only a parker on a channel may be given a done.
func (p *parker) park(done <-chan struct{}) bool {
	if step.Exploring() {
		step.Block(func() bool { return p.wouldWake(done) })
	}
	switch {
	case p.wake == nil:
		p.gate.Lock()
		p.permit.Store(false)
	case done == nil || len(p.wake) > 0:
		<-p.wake
	default:
		select {
		case <-p.wake:
		case <-done:
			return false
		}
	}
	return true
}

func (p *parker) unpark() {
	if p.observed {
		p.unparkedAt.Store(int64(clock.Now()))
	}
	if p.wake == nil {
		if !p.permit.Swap(true) {
			step.Yield()
			p.gate.Unlock()
		}
		return
	}
	step.Yield()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// wouldWake tells a test scheduler whether park would return at once.
func (p *parker) wouldWake(done <-chan struct{}) bool {
	if p.wake == nil && p.gate.TryLock() {
		defer p.gate.Unlock()
		return true
	}
	select {
	case <-done:
		return true
	default:
		return len(p.wake) > 0
	}
}
