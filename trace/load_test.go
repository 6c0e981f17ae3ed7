package trace_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/testrun"
	"github.com/lockspan/lockspan/trace"
)

// shop serves requests that use its locks in all the ways that a service does.
type shop struct {
	observer *trace.Observer
	locks    [16]truthfulLock
	inside   chan struct{} // bounds the requests at the locks, and so the records in flight
	enders   chan oteltrace.Span
	leaked   chan *truthfulLock
}

func newShop(o *trace.Observer) *shop {
	s := &shop{observer: o, inside: make(chan struct{}, 200), enders: make(chan oteltrace.Span, 100), leaked: make(chan *truthfulLock, 500)}
	for i := range s.locks {
		l := &s.locks[i]
		l.name = strconv.Itoa(i)
		l.SetName(l.name)
	}
	return s
}

func (s *shop) serve(random *rand.Rand, allOpen func()) (uses []*truth) {
	ctx, root := tracer.Start(context.Background(), "request")
	allOpen()
	s.inside <- struct{}{}
	defer func() { <-s.inside }()
	keepPace(s.observer.Backlog)

	span := root
	for range random.IntN(3) {
		ctx, span = tracer.Start(ctx, "nested")
		defer span.End()
	}
	if random.IntN(2) == 0 {
		_, call := tracer.Start(ctx, "ended elsewhere")
		elsewhere(func() { call.End() })
	}

	uses = s.useLocks(ctx, span, random)

	switch random.IntN(10) {
	case 0: // never ended
	case 1, 2, 3:
		s.enders <- root
	default:
		root.End()
	}
	return uses
}

func (s *shop) useLocks(ctx context.Context, span oteltrace.Span, random *rand.Rand) (uses []*truth) {
	i, hold := random.IntN(len(s.locks)), time.Duration(100+random.IntN(400))*time.Microsecond
	if random.IntN(10) == 0 {
		hold *= 10
	}
	l, meanwhile := &s.locks[i], func() []*truth { return nil }
	if inner, nothing := &s.locks[min(i+1+random.IntN(4), len(s.locks)-1)], meanwhile; inner != l && random.IntN(20) == 0 {
		meanwhile = func() []*truth { return inner.use(span, nil, hold, nothing) }
	}
	switch random.IntN(16) {
	case 0, 1:
		return handOver(func() []*truth { return l.use(span, func() { _ = l.LockContext(ctx) }, hold, meanwhile) })
	case 2:
		return handOver(func() []*truth {
			defer trace.Bind(ctx)()
			return l.use(span, l.Lock, hold, meanwhile)
		})
	case 3, 4, 5: // a grandchild, which has only what it inherits
		return handOver(func() []*truth { return handOver(func() []*truth { return l.use(span, l.take, hold, meanwhile) }) })
	case 6:
		return s.leakOrMiss(span)
	}
	return l.use(span, l.Lock, hold, meanwhile)
}

// leakOrMiss keeps a few hundred leaks in hand, so that a goroutine is often in a
// later request by the time that its leak is met.
func (s *shop) leakOrMiss(span oteltrace.Span) []*truth {
	if len(s.leaked) > 250 {
		return []*truth{(<-s.leaked).miss(span)}
	}
	l := &truthfulLock{name: "leaked"}
	l.SetName(l.name)
	defer func() { s.leaked <- l }()
	return []*truth{l.leak(span)}
}

func handOver(f func() []*truth) (uses []*truth) {
	elsewhere(func() { uses = f() })
	return uses
}

func elsewhere(f func()) {
	var wg sync.WaitGroup
	testrun.Go(&wg, f)
	wg.Wait()
}

// run has all workers in a request at once, and then reuses each for more.
func (s *shop) run(workers, requestsEach int) map[int64][]*truth {
	var ending, serving, opening sync.WaitGroup
	testrun.Go(&ending, func() {
		for span := range s.enders {
			span.End()
		}
	})
	uses := make([][]*truth, workers*requestsEach)
	opening.Add(workers)
	for w := range workers {
		testrun.Go(&serving, func() {
			random, allOpen := rand.New(rand.NewPCG(1, uint64(w))), sync.OnceFunc(func() { opening.Done(); opening.Wait() })
			for i := range requestsEach {
				uses[w*requestsEach+i] = s.serve(random, allOpen)
			}
		})
	}
	serving.Wait()
	close(s.enders)
	ending.Wait()

	byGoroutine := make(map[int64][]*truth)
	for _, u := range slices.Concat(uses...) {
		byGoroutine[u.goroutine] = append(byGoroutine[u.goroutine], u)
	}
	return byGoroutine
}

// actorsOf returns the goroutines that b names.
func actorsOf(b trace.Blame) []trace.Actor {
	if b.Group == nil && b.Goroutine != 0 {
		return []trace.Actor{b.Actor}
	}
	return b.Group
}

// judge holds records against the truth.
type judge struct {
	t      *testing.T
	truths map[int64][]*truth

	chained, inherited int // how much of each it has seen
}

// waiter returns the truth about a wait, having checked its request and holders.
func (j *judge) waiter(lock trace.Lock, w trace.Waiter, blame ...trace.Blame) *truth {
	i := slices.IndexFunc(j.truths[w.Goroutine], func(u *truth) bool { return u.isWaiter(lock, w) })
	if i < 0 {
		j.t.Fatalf("wrong request or time: on %q, in span %s, %+v\nThe goroutine's own account: %v", lock.Name, w.Request.SpanID(), w, j.truths[w.Goroutine])
	}
	waiter := j.truths[w.Goroutine][i]
	if w.Inherited {
		j.inherited++
	}
	for _, b := range blame {
		j.holder(waiter, b)
	}
	return waiter
}

func (j *judge) holder(waiter *truth, b trace.Blame) {
	if site := b.Site().Function; !strings.HasSuffix(site, ".use") && !strings.HasSuffix(site, ".leak") {
		j.t.Fatalf("wrong function: %+v", b)
	}
	for _, a := range actorsOf(b) {
		if !slices.ContainsFunc(j.truths[a.Goroutine], func(u *truth) bool { return u != waiter && u.isHolderIn(b, a, waiter.lock) }) {
			j.t.Fatalf("wrong holder: on %q, in span %s, %+v\nThe goroutine's own account: %v", waiter.lock.name, a.Request.SpanID(), b, j.truths[a.Goroutine])
		}
	}
	for _, blocked := range b.Blocked {
		if j.chained++; blocked.By == nil {
			j.waiter(blocked.Lock, blocked.Waiter)
		} else {
			j.waiter(blocked.Lock, blocked.Waiter, *blocked.By)
		}
	}
}

// names reports whether w names culprit: by its request or, for a leak, which has
// outlived that, by its goroutine.
func names(w *trace.Wait, culprit *truth) bool {
	return slices.ContainsFunc(w.Blame, func(b trace.Blame) bool {
		return slices.ContainsFunc(actorsOf(b), func(a trace.Actor) bool {
			return a.Request.SpanID() == culprit.span || w.Err != nil && a.Goroutine == culprit.goroutine
		})
	})
}

// showWrappers has the observer learn that give is a wrapper, from a hold whose two ends both show use.
// One that began in a method value of take does not, and might otherwise be the first.
func showWrappers(t *testing.T) {
	r := observe(t, trace.Config{})
	var l truthfulLock
	holder, waiter := newWorker(t), newWorker(t)
	holder.do(func() {
		l.use(holder.span, l.Lock, 0, func() []*truth {
			waiter.block(func() { visit(&l.Mutex) })
			time.Sleep(time.Millisecond)
			return nil
		})
	})
	waiter.finish()
	equal(t, "the holder", blameOf(t, r.waitOf(waiter), holder).Site().Function, "github.com/lockspan/lockspan/trace_test.(*truthfulLock).use")
}

// The main culprit of a wait is the hold that overlaps it for longest.
func TestRightRequestAndRightHolderUnderLoad(t *testing.T) {
	workers, requestsEach := 10_000, 2
	switch {
	case soak:
		requestsEach = 20
	case testrun.UnderRace: // whose every step costs in proportion to the goroutines
		workers, requestsEach = 500, 20
	}
	t.Run("wrappers", showWrappers)
	atBothDetails(t, func(t *testing.T) {
		r := observe(t, trace.Config{MinWait: time.Millisecond})
		j := judge{t: t, truths: newShop(r.Observer).run(workers, requestsEach)}

		var judged, named, leaks int
		for _, w := range all[*trace.Wait](r) {
			for _, flaw := range flaws(w) {
				t.Fatalf("%s: %+v", flaw, w)
			}
			if w.Err != nil {
				leaks++
			}
			if culprit := j.waiter(w.Lock, w.Waiter, w.Blame...).mainCulprit(w.Start); culprit != nil {
				if judged++; names(w, culprit) {
					named++
				}
			}
		}
		t.Logf("%d requests: the main culprit is named for %.2f%% of %d waits", workers*requestsEach, 100*float64(named)/float64(judged), judged)
		if min(j.chained, j.inherited, leaks) < 100 {
			t.Errorf("only %d waits of holders, %d inherited requests and %d leaks were seen", j.chained, j.inherited, leaks)
		}
		if judged < 1000 || 100*named < 99*judged {
			t.Errorf("named for %d of %d waits, want 99%% of a thousand or more", named, judged)
		}
		equal(t, "records dropped", r.lost("queue_full"), 0)
	})
}
