package gate

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// once is the gate of a sync.Once, whose one permit is held by the leader: the goroutine that runs the
// function. A sync.Once has no room for a gate, so it has one in a table while the function runs. Most
// are never waited for, and those allocate nothing.
type once struct {
	Gate
	lead    Hold
	address uintptr

	users int // the leader and the waiters; guarded by its bucket's mutex
}

type onceBucket struct {
	_       runtimelink.CacheLinePad
	mu      runtimelink.SpinMutex
	running map[uintptr]*once
}

var (
	onces     [256]onceBucket
	idleOnces = sync.Pool{New: func() any { return new(once) }}
)

func init() { runtimelink.WatchOnce(joinOnce) }

func bucketOf(address uintptr) *onceBucket { return &onces[step.Hash(uint64(address))>>56] }

// joinOnce is the hook that [runtimelink.WatchOnce] describes.
func joinOnce(address uintptr, leads bool) interface{ Done() } {
	runtimelink.Enter()
	defer runtimelink.Leave()
	observer, me := listener()
	if observer == nil {
		return nil
	}
	o := bucketOf(address).join(address)
	if !leads {
		description := Description{Kind: Flight, Type: "sync.Once", Size: 1}
		wait := o.Waits(nil, nil, 1, description) //nolint:staticcheck // there is no context
		return onceWait{o, wait}
	}
	o.lead.begin(&o.Gate, me, 1, nil) // a leader cannot outlast its request, which is found by its number
	o.lead.stack.Capture()
	o.add(&o.lead, false)
	return o
}

func (b *onceBucket) join(address uintptr) *once {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.running == nil {
		b.running = make(map[uintptr]*once)
	}
	o := b.running[address]
	if o == nil {
		o = idleOnces.Get().(*once)
		o.address = address
		b.running[address] = o
	}
	o.users++
	return o
}

// Done is called by the leader, once the function has returned.
func (o *once) Done() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	o.lead.GaveBack()
	o.leave()
}

type onceWait struct {
	once *once
	wait *Wait
}

func (w onceWait) Done() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	w.wait.Ends(nil)
	w.once.leave()
}

func (o *once) leave() {
	b := bucketOf(o.address)
	b.mu.Lock()
	defer b.mu.Unlock()
	o.users--
	if o.users > 0 {
		return
	}
	delete(b.running, o.address)
	if o.lock == nil { // the observer has never heard of it
		idleOnces.Put(o)
	}
}
