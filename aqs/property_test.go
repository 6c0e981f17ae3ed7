package aqs_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lockspan/lockspan/aqs"
)

// call is a context form that may still be waiting.
type call struct {
	*task
	cancel context.CancelFunc
	err    error
}

// startCall returns once wait has either returned or lengthened q.
func startCall(t *rapid.T, a *actor, q queued, wait func(context.Context) error) *call {
	ctx, cancel := context.WithCancel(t.Context())
	c, before := &call{cancel: cancel}, q.QueueLength()
	c.task = a.start(func() { c.err = wait(ctx) })
	eventually(t, "the call returns or queues", func() bool { return c.finished() || q.QueueLength() > before })
	return c
}

func (c *call) wantResult(want error) {
	c.wait()
	if !errors.Is(c.err, want) {
		c.t.Fatalf("the call returned %v, want %v", c.err, want)
	}
}

func (c *call) giveUp() {
	c.cancel()
	c.wantResult(context.Canceled)
}

// drawIndex skips the action if there is nothing to draw from.
func drawIndex(t *rapid.T, n int, what string) int {
	if n == 0 {
		t.Skip("no " + what)
	}
	return rapid.IntRange(0, n-1).Draw(t, what)
}

// lockMachine takes a lock and its model through the same steps.
type lockMachine struct {
	lockModel
	primitive
	side   func(claim) lock
	modes  []aqs.Mode
	actors [5]*actor
	calls  [5]*call // of those who are queued
}

func newLockMachine(t *rapid.T, s subject) *lockMachine {
	m := &lockMachine{lockModel: lockModel{kind: s.kind, fair: s.fair}, modes: []aqs.Mode{s.mode}}
	for i := range m.actors {
		m.actors[i] = newActor(t)
	}
	if s.mode == aqs.Shared {
		m.permits = rapid.Int64Range(1, 4).Draw(t, "permits")
	}
	switch l := s.build().(type) {
	case rwLock:
		m.modes = append(m.modes, aqs.Shared)
		m.side = func(c claim) lock { return [...]lock{aqs.Exclusive: l, aqs.Shared: readSide{l}}[c.mode] }
	case permits:
		semaphore := aqs.NewSemaphore(m.permits)
		if s.fair {
			semaphore = aqs.NewFairSemaphore(m.permits)
		}
		m.side = func(c claim) lock { return permits{semaphore, c.count} }
	case sharedSide:
		pool := aqs.NewSynchronizer(poolPolicy(m.permits))
		m.side = func(c claim) lock { return sharedSide{pool, c.count} }
	default:
		m.side = func(claim) lock { return l }
	}
	m.primitive = m.side(claim{})
	return m
}

func (m *lockMachine) drawClaim(t *rapid.T) claim {
	who := drawIndex(t, len(m.actors), "goroutine")
	if m.calls[who] != nil {
		t.Skip("it is queued")
	}
	return claim{who, rapid.SampledFrom(m.modes).Draw(t, "mode"), rapid.Int64Range(1, max(1, m.permits)).Draw(t, "count")}
}

func (m *lockMachine) settle(t *rapid.T, c claim, want verdict, acquired bool) {
	if acquired && want == refused || !acquired && want == granted {
		t.Fatalf("%+v acquired: %t, want it %s", c, acquired, want)
	}
	if acquired {
		m.holds = append(m.holds, c)
	}
}

func (m *lockMachine) try(t *rapid.T) {
	c, barging := m.drawClaim(t), rapid.Bool().Draw(t, "barging")
	var acquired bool
	m.actors[c.who].do(func() { acquired = barging && m.side(c).TryLock() || !barging && m.side(c).TryLockFor(0) })
	m.settle(t, c, m.judge(c, barging), acquired)
}

func (m *lockMachine) acquire(t *rapid.T) {
	c := m.drawClaim(t)
	pending := startCall(t, m.actors[c.who], m, m.side(c).LockContext)
	switch acquired := pending.finished(); {
	case m.upgrades(c):
		pending.wantResult(aqs.ErrUpgrade)
	case acquired:
		pending.wantResult(nil)
		m.settle(t, c, m.judge(c, false), true)
	default:
		m.settle(t, c, m.judge(c, false), false)
		m.queue, m.calls[c.who] = append(m.queue, c), pending
	}
}

func (m *lockMachine) unlock(t *rapid.T) {
	i := drawIndex(t, len(m.holds), "hold")
	hold := m.holds[i]
	if m.reentrant() {
		m.actors[hold.who].do(m.side(hold).Unlock)
	} else {
		m.side(hold).Unlock()
	}
	m.await(m.release(i))
}

func (m *lockMachine) quit(t *rapid.T) {
	i := drawIndex(t, len(m.queue), "waiter")
	who := m.queue[i].who
	m.calls[who].giveUp()
	m.calls[who] = nil
	m.await(m.cancel(i))
}

func (m *lockMachine) await(served []claim) {
	for _, c := range served {
		m.calls[c.who].wantResult(nil)
		m.calls[c.who] = nil
	}
}

func (m *lockMachine) compare(t *rapid.T) {
	var queue []aqs.Waiter
	for _, c := range m.listing() {
		queue = append(queue, aqs.Waiter{Goroutine: m.actors[c.who].id, Mode: c.mode, Count: c.count})
	}
	got := m.Inspect()
	want := aqs.State{Locked: len(m.holds) > 0, SharedHolds: m.sharedHolds(), QueueLength: len(queue), Fair: m.fair}
	if i := slices.IndexFunc(m.holds, isWrite); i >= 0 {
		want.Holder, want.Depth = m.actors[m.holds[i].who].id, m.depth(m.holds[i].who, aqs.Exclusive)
	}
	if m.kind == aqs.KindSynchronizer && m.permits > 0 {
		want.Locked, want.SharedHolds = got.Locked, 0 // only its policy counts shared holds
	}
	want.MaxDepth, want.Blocking = got.MaxDepth, got.Blocking // not modelled
	if got.State != want || !slices.Equal(got.Queue, queue) {
		t.Fatalf("\n got %+v %+v\nwant %+v %+v", got.State, got.Queue, want, queue)
	}
}

func TestLocksAndSemaphoresMatchASequentialModel(t *testing.T) {
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		rapid.Check(t, func(t *rapid.T) {
			m := newLockMachine(t, s)
			t.Repeat(map[string]func(*rapid.T){"try": m.try, "acquire": m.acquire, "unlock": m.unlock, "quit": m.quit, "": m.compare})
		})
	})
}

// waitingRoom is the model of a latch's or a Cond's waiters, in order.
type waitingRoom struct {
	queued
	calls []*call
}

func (r *waitingRoom) quit(t *rapid.T) {
	i := drawIndex(t, len(r.calls), "waiter")
	r.calls[i].giveUp()
	r.calls = slices.Delete(r.calls, i, i+1)
}

func (r *waitingRoom) wantWoken(n int) {
	for _, c := range r.calls[:n] {
		c.wantResult(nil)
	}
	r.calls = r.calls[n:]
}

func (r *waitingRoom) compare(t *rapid.T) {
	if got := r.QueueLength(); got != len(r.calls) || slices.ContainsFunc(r.calls, (*call).finished) {
		t.Fatalf("QueueLength = %d, want %d goroutines still waiting", got, len(r.calls))
	}
}

func TestLatchMatchesASequentialModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.Int64Range(0, 12).Draw(t, "count")
		latch := aqs.NewCountDownLatch(count)
		room := waitingRoom{queued: latch}
		t.Repeat(map[string]func(*rapid.T){
			"wait": func(t *rapid.T) { room.calls = append(room.calls, startCall(t, newActor(t), latch, latch.WaitContext)) },
			"quit": room.quit,
			"count down": func(*rapid.T) {
				latch.CountDown()
				count = max(0, count-1)
			},
			"": func(t *rapid.T) {
				if count == 0 {
					room.wantWoken(len(room.calls))
				}
				room.compare(t)
				if latch.Count() != count || latch.WaitFor(0) != (count == 0) {
					t.Fatalf("Count = %d and open = %t, want a count of %d", latch.Count(), latch.WaitFor(0), count)
				}
			},
		})
	})
}

func TestCondMatchesASequentialModel(t *testing.T) {
	eachMonitor(t, func(outer *testing.T, m monitor) {
		rapid.Check(outer, func(t *rapid.T) {
			room := waitingRoom{queued: m}
			broadcast := func(*rapid.T) {
				m.Broadcast()
				room.wantWoken(len(room.calls))
			}
			defer broadcast(t)
			t.Repeat(map[string]func(*rapid.T){
				"wait": func(t *rapid.T) {
					for range rapid.IntRange(1, 3).Draw(t, "waiters") {
						room.calls = append(room.calls, startCall(t, newActor(t), m, m.waitContext(outer)))
					}
				},
				"quit": room.quit,
				"signal": func(*rapid.T) {
					m.Signal()
					room.wantWoken(min(1, len(room.calls)))
				},
				"broadcast": broadcast,
				"":          room.compare,
			})
		})
	})
}
