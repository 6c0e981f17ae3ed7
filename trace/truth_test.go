package trace_test

import (
	"fmt"
	"sort"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// truth is one request's use of a lock, as the request itself saw it.
type truth struct {
	goroutine int64
	span      oteltrace.SpanID
	lock      *truthfulLock
	leakedBy  oteltrace.TraceID // a leak outlives its span, and falls to what is left of its request

	asked, locked, unlocking, unlocked time.Time

	earliest time.Time // at which it can have had the lock: when the previous holder let go
}

func (u *truth) String() string {
	return fmt.Sprintf("\n%q in span %s: asked %v, locked %v, unlocked %v", u.lock.name, u.span, u.asked, u.locked, u.unlocked)
}

type truthfulLock struct {
	aqs.Mutex
	name  string
	holds []*truth // in order
}

// take and give are wrappers, which no record may name.

//go:noinline
func (l *truthfulLock) take() { l.Lock() }

//go:noinline
func (l *truthfulLock) give() { l.Unlock() }

func (l *truthfulLock) ask(span oteltrace.Span) *truth {
	return &truth{goroutine: runtimelink.Goroutine(), span: span.SpanContext().SpanID(), lock: l, asked: time.Now()}
}

func (u *truth) granted() {
	l := u.lock
	u.locked, u.earliest = time.Now(), u.asked
	if n := len(l.holds); n > 0 {
		u.earliest = later(u.asked, l.holds[n-1].unlocking)
	}
	l.holds = append(l.holds, u)
}

// use holds l for a while, and calls meanwhile, which may use other locks. A nil lock is take.
func (l *truthfulLock) use(span oteltrace.Span, lock func(), hold time.Duration, meanwhile func() []*truth) []*truth {
	u := l.ask(span)
	if lock == nil {
		l.take()
	} else {
		lock()
	}
	u.granted()
	time.Sleep(hold)
	uses := append(meanwhile(), u)
	u.unlocking = time.Now()
	l.give()
	u.unlocked = time.Now()
	return uses
}

// leak returns with l held for good.
func (l *truthfulLock) leak(span oteltrace.Span) *truth {
	u := l.ask(span)
	l.take()
	u.granted()
	time.Sleep(time.Microsecond)
	u.unlocking, u.leakedBy = u.locked.Add(time.Hour), span.SpanContext().TraceID()
	u.unlocked = u.unlocking
	return u
}

// miss gives up on a lock that was leaked.
func (l *truthfulLock) miss(span oteltrace.Span) *truth {
	u := l.ask(span)
	l.TryLockFor(2 * time.Millisecond)
	u.locked = time.Now()
	return u
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// mainCulprit returns the hold that covers most of u's wait, if any covers some.
func (u *truth) mainCulprit(start time.Time) (culprit *truth) {
	holds := u.lock.holds
	var most time.Duration
	for _, h := range holds[sort.Search(len(holds), func(i int) bool { return !holds[i].unlocking.Before(start) }):] {
		if !h.locked.Before(u.locked) {
			break
		}
		if covered := min(h.unlocking.Sub(later(h.locked, start)), u.locked.Sub(start)); covered > most {
			culprit, most = h, covered
		}
	}
	return culprit
}

// slack allows for a record's conversion from one clock to another.
const slack = 100 * time.Microsecond

func (u *truth) isWaiter(lock trace.Lock, w trace.Waiter) bool {
	return u.lock.name == lock.Name && u.span == w.Request.SpanID() &&
		w.Start.After(u.asked.Add(-slack)) && w.Start.Add(w.Duration).Before(u.locked.Add(slack))
}

// isHolderIn accepts an unknown request, which is no wrong one.
func (u *truth) isHolderIn(b trace.Blame, a trace.Actor, lock *truthfulLock) bool {
	return u.lock == lock && (u.span == a.Request.SpanID() || u.leakedBy == a.Request.TraceID() || !a.Request.IsValid()) &&
		b.End.After(u.earliest.Add(-slack)) && b.Start.Before(u.unlocked.Add(slack))
}
