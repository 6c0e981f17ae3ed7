package trace

import (
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// catchUpLimit keeps a sink that is stuck from holding up the program.
const catchUpLimit = time.Second

// ask waits until the collector has answered a request, unless gone is closed before it takes
// that. It waits on a mutex, since a channel or timer made in a synctest bubble is of no use outside.
func ask(requests chan<- *sync.Mutex, gone <-chan struct{}) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	gate := new(sync.Mutex)
	gate.Lock()
	select {
	case requests <- gate:
		gate.Lock()
	case <-gone:
	}
}

// catchUp waits until the first sink has handled all that has been observed.
func (o *Observer) catchUp() {
	if len(o.outlets) > 0 && !o.isSink(runtimelink.Goroutine()) {
		ask(o.drains, o.stopping)
	}
}

func (c *collector) catchUp(gate *sync.Mutex) {
	c.emitAll()
	reached := c.outlets[0].Mark()
	go func() {
		defer gate.Unlock()
		limit := time.NewTimer(catchUpLimit)
		defer limit.Stop()
		select {
		case <-reached:
		case <-limit.C:
		}
	}()
}

// takeInbox waits until the collector has taken the facts that were sent so far.
func (o *Observer) takeInbox() { ask(o.takes, o.collected) }

func (c *collector) takeInbox() {
	for range len(c.capture.Inbox) {
		c.take(<-c.capture.Inbox)
	}
}
