package trace

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// request is work that another goroutine asks of the collector, and waits for.
type request struct {
	work func(c *collector, done func())

	// answered is locked until the work is done. It is a mutex since the asker may be in
	// a synctest bubble, and a channel that is made there is of no use outside.
	answered sync.Mutex
}

func (r *request) serve(c *collector) { r.work(c, r.answered.Unlock) }

// ask has the collector do work, and waits until that calls done. If gone is closed before
// the collector gets to it, nothing is done.
func (o *Observer) ask(gone <-chan struct{}, work func(c *collector, done func())) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	r := &request{work: work}
	r.answered.Lock()
	select {
	case o.requests <- r:
		r.answered.Lock()
	case <-gone:
	}
}

// flushFacts waits until the collector has taken the facts that were sent so far.
func (o *Observer) flushFacts() {
	o.ask(o.collected, func(c *collector, done func()) {
		c.takeAll()
		done()
	})
}

// flushLimit keeps a sink that is stuck from holding up the program.
const flushLimit = time.Second

// flushFirstSink waits until the first sink has handled all that has been observed.
func (o *Observer) flushFirstSink() {
	if len(o.sinks) == 0 || o.isSink(runtimelink.Goroutine()) {
		return
	}
	o.ask(o.stopping, func(c *collector, done func()) {
		c.emitAll()
		handled := c.sinks[0].mark()
		go func() { // the collector must not wait for a sink
			defer done()
			limit := time.NewTimer(flushLimit)
			defer limit.Stop()
			select {
			case <-handled:
			case <-limit.C:
			}
		}()
	})
}
