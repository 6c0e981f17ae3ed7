// Package park puts goroutines to sleep, and wakes them.
package park

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/clock"
)

// Parker puts one goroutine to sleep. Each Park takes one Unpark, which may come first.
//
// Where sync would block on a mutex, it blocks on a gate, a mutex that it keeps
// locked. The runtime then treats the wait as it treats sync's: it appears in the
// mutex profile, and testing/synctest lets a goroutine outside the bubble end it.
// Other waits use a channel, which can be combined with a context and lets a
// bubble's fake time advance.
type Parker struct {
	On      Primitive // its goroutine may change one gate for the other while no waker has it
	Bubbled bool      // it belongs to a synctest bubble, and cannot be reused
	shut    bool      // the gates are locked

	gate   sync.Mutex
	rwGate sync.RWMutex
	wake   chan struct{}

	UnparkedAt clock.Instant // written by the waker; 0 if it had not read the clock
}

// Primitive is what a parker sleeps on, which is also what a stack dump shows.
type Primitive uint8

// The primitives.
const (
	Mutex   Primitive = iota
	RWMutex           // does not spin before it sleeps
	Channel
)

// UseGate readies p for a wait that only an Unpark can end.
func (p *Parker) UseGate() {
	p.On = Mutex
	if !p.shut {
		p.shut = true
		p.gate.Lock()
		p.rwGate.RLock()
	}
}

// UseChannel readies p for any other wait of the calling goroutine. It returns the
// time by the caller's clock, which a bubble fakes, and which is the only sign of one.
func (p *Parker) UseChannel() time.Time {
	now := time.Now()
	p.On, p.Bubbled = Channel, clock.Faked(now)
	if p.Bubbled || p.wake == nil {
		p.wake = make(chan struct{}, 1)
	}
	return now
}

// Park waits for an Unpark, or reports false once done is closed. Only a parker on
// a channel may be given a done. It looks at that first, or a stream of futile
// wake-ups could hide it.
func (p *Parker) Park(done <-chan struct{}) bool {
	if step.Exploring() {
		step.Block(func() bool { return closed(done) || p.unparked() })
	}
	switch {
	case p.On == Mutex:
		p.gate.Lock()
	case p.On == RWMutex:
		p.rwGate.Lock()
		p.rwGate.Unlock()
		p.rwGate.RLock()
	case done == nil:
		<-p.wake
	case closed(done):
		return false
	default:
		select {
		case <-p.wake:
		case <-done:
			return false
		}
	}
	return true
}

// Unpark ends one Park. It accepts a nil parker.
func (p *Parker) Unpark(at clock.Instant) {
	if p == nil {
		return
	}
	step.Yield()
	p.UnparkedAt = at
	switch p.On {
	case Mutex:
		p.gate.Unlock()
	case RWMutex:
		p.rwGate.RUnlock()
	case Channel:
		p.wake <- struct{}{}
	}
}

// unparked tells a test scheduler whether an Unpark is pending.
func (p *Parker) unparked() bool {
	switch {
	case p.On == Mutex && p.gate.TryLock():
		p.gate.Unlock()
	case p.On == RWMutex && p.rwGate.TryLock():
		p.rwGate.Unlock()
	default:
		return p.On == Channel && len(p.wake) > 0
	}
	return true
}

func closed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
