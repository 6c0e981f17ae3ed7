package queue

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/clock"
)

// Parker puts one goroutine to sleep. Each Park takes one Unpark, which may come first.
//
// Where a lock of sync's would block on a mutex, so does the parker. It keeps that mutex locked, Park
// locks it again, and Unpark unlocks it. The runtime then treats the wait as it treats sync's: it
// appears in the mutex profile, and testing/synctest lets a goroutine outside the bubble end it.
// Other waits use a channel, which can be combined with a context and lets a bubble's fake time advance.
type Parker struct {
	Primitive Primitive // its goroutine may change one mutex for the other while no waker has the parker
	InBubble  bool      // it belongs to a synctest bubble, and cannot be reused
	locked    bool      // the mutexes have been locked

	mutex   sync.Mutex
	rwMutex sync.RWMutex // kept locked for reading
	wake    chan struct{}

	UnparkedAt clock.Instant // written by the waker; 0 if it had not read the clock
}

// Primitive is what a parker sleeps on, which is also what a stack dump shows.
type Primitive uint8

// The primitives.
const (
	OnMutex   Primitive = iota
	OnRWMutex           // does not spin before it sleeps
	OnChannel
)

// UseMutex readies p for a wait that only an Unpark can end.
func (p *Parker) UseMutex() {
	p.Primitive = OnMutex
	if !p.locked {
		p.locked = true
		p.mutex.Lock()
		p.rwMutex.RLock()
	}
}

// UseChannel readies p for any other wait of the calling goroutine. It returns the
// time by the caller's clock, which a bubble fakes, and which is the only sign of one.
func (p *Parker) UseChannel() time.Time {
	now := time.Now()
	p.Primitive = OnChannel
	p.InBubble = clock.Faked(now)
	if p.InBubble || p.wake == nil {
		p.wake = make(chan struct{}, 1)
	}
	return now
}

// Park waits for an Unpark, or reports false once done is closed. Only a parker on
// a channel may be given a done. It looks at that first, or a stream of futile
// wake-ups could hide it.
func (p *Parker) Park(done <-chan struct{}) bool {
	if step.Exploring() {
		step.Block(func() bool { return isClosed(done) || p.unparked() })
	}
	switch {
	case p.Primitive == OnMutex:
		p.mutex.Lock()
	case p.Primitive == OnRWMutex:
		p.rwMutex.Lock() // until Unpark gives up the read lock
		p.rwMutex.Unlock()
		p.rwMutex.RLock() // for the next Park
	case done == nil:
		<-p.wake
	case isClosed(done):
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
	switch p.Primitive {
	case OnMutex:
		p.mutex.Unlock()
	case OnRWMutex:
		p.rwMutex.RUnlock()
	case OnChannel:
		p.wake <- struct{}{}
	}
}

// unparked tells a test scheduler whether an Unpark is pending.
func (p *Parker) unparked() bool {
	switch {
	case p.Primitive == OnMutex && p.mutex.TryLock():
		p.mutex.Unlock()
	case p.Primitive == OnRWMutex && p.rwMutex.TryLock():
		p.rwMutex.Unlock()
	default:
		return p.Primitive == OnChannel && len(p.wake) > 0
	}
	return true
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
