package trace

import (
	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
)

// hook names a hook point.
type hook uint8

const (
	hookTryAcquire hook = iota
	hookAddWaiter
	hookPark
	hookUnpark
	hookCancelAcquire
	hookAcquired
	hookReleased
	hookSignal
)

func (h hook) String() string {
	return [...]string{"tryAcquire", "addWaiter", "park", "unpark", "cancelAcquire", "acquired", "released", "signal"}[h]
}

func (o *Observer) hooks() aqs.Hooks {
	return aqs.Hooks{
		TryAcquire:    func(e aqs.Event) { o.observe(hookTryAcquire, &e) },
		AddWaiter:     func(e aqs.Event) { o.observe(hookAddWaiter, &e) },
		Park:          func(e aqs.Event) { o.observe(hookPark, &e) },
		Unpark:        func(e aqs.Event) { o.observe(hookUnpark, &e) },
		CancelAcquire: func(e aqs.Event) { o.observe(hookCancelAcquire, &e) },
		Acquired:      func(e aqs.Event) { o.observe(hookAcquired, &e) },
		Released:      func(e aqs.Event) { o.observe(hookReleased, &e) },
		Signal:        func(e aqs.Event) { o.observe(hookSignal, &e) },
	}
}

func (o *Observer) observe(h hook, e *aqs.Event) {
	if o.config.Events != nil && o.config.Events() {
		o.noteEvent(h, e)
	}
	switch kind := e.Lock.Kind(); {
	case kind == aqs.KindCond || kind == aqs.KindLatch:
		o.observeAwait(h, e)
	case e.Queued:
		o.observeWait(h, e)
	case h == hookAcquired:
		o.acquiredUnqueued(e)
	case h == hookReleased:
		o.released(e)
	}
}

func timeOf(e *aqs.Event) clock.Instant { return clock.At(e.Time()) }

// eventDraft is an Event whose lock has not been named.
type eventDraft struct {
	Event
	lock *aqs.Handle
	at   clock.Instant
}

// noteEvent leaves half of the inbox to records that matter more.
func (o *Observer) noteEvent(h hook, e *aqs.Event) {
	if o.stopped.Load() || o.isSink(e.Goroutine) {
		return
	}
	at := timeOf(e)
	if len(o.inbox) >= queueSize/2 || !o.admission.events.allow(at, true) {
		o.CountLoss(lossRateLimit, 1, nil)
		return
	}
	o.submit(&eventDraft{lock: e.Lock, at: at, Event: Event{
		Step:  Step{Hook: h.String(), OK: e.OK},
		Actor: Actor{Goroutine: e.Goroutine, Request: requestOf(e.Context, e.Goroutine)},
		Mode:  e.Mode, Depth: e.Depth,
	}})
}

func (d *eventDraft) deliver(c *collector) {
	d.Lock, d.Time = describeLock(d.lock), clock.NewWall().Time(d.at)
	c.emit(&d.Event)
}
