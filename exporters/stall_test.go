package exporters_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/testrun"
)

// leak returns with m held, on only one of its paths, as a mistake would.
func leak(m *aqs.Mutex, failures <-chan bool) {
	m.Lock()
	if <-failures {
		return
	}
	m.Unlock()
}

func TestStallNamesALeakAndNotTheNextRequestOfItsGoroutine(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(100 * time.Millisecond))
	m, failures := mutex("inventory"), make(chan bool, 1)
	if !callsite.PackedHasCalls {
		m.SetDetail(aqs.DetailAll)
	}
	failures <- true
	request(s.tracer, "faulty", func(context.Context) { leak(m, failures) })
	request(s.tracer, "innocent", func(context.Context) {
		defer parked(func() { request(s.tracer, "order", func(context.Context) { order(m) }) })()
		defer m.Unlock()
		for _, f := range []fields{s.awaitLine("lock.stall"), fieldsOf(s.awaitSpan("lock.stall").Attributes())} {
			f.has(t, fields{
				"lock.holder.leaked": true, "lock.holder.function": testPackage + ".leak",
				"lock.holder.request": nil, "lock.holder.status": nil, "lock.holder.stacktrace": nil,
			})
			contains(t, f.text("lock.holder.site"), "stall_test.go:17")
			contains(t, f.text("lock.hint"), "LockContext")
		}
	})
}

func TestStallCountsThoseWhoGaveUp(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(200 * time.Millisecond))
	m := mutex("inventory")
	restock(m, func() {
		eventually(t, "a stall", func() bool {
			parked(func() {
				ctx, cancel := context.WithCancel(testrun.Context(t))
				defer aqs.AddHooks(aqs.Hooks{Park: func(aqs.Event) { cancel() }})()
				_ = m.LockContext(ctx)
			})()
			return len(s.lines("lock.stall")) > 0
		})
	})
	for _, f := range []fields{s.lines("lock.stall")[0], fieldsOf(s.awaitSpan("lock.stall").Attributes())} {
		if f["lock.gave_up"] == nil || f.number("lock.blocking_ms") < 200 {
			t.Errorf("want a count, and a hold of at least 200 ms: %v", f)
		}
	}
}

func TestStallGroupsItsWaitersByStack(t *testing.T) {
	s := newService(t).join(exporters.WithStallAfter(100 * time.Millisecond))
	m := mutex("inventory")
	var waiters []func()
	var line fields
	restock(m, func() {
		waiters = append(waiters, parked(func() { connect(m, briefly) }))
		for range 3 {
			waiters = append(waiters, parked(func() { order(m) }))
		}
		eventually(t, "a stall of all four", func() bool {
			if lines := s.lines("lock.stall"); len(lines) > 0 {
				line = lines[len(lines)-1]
			}
			return line.number("lock.queue_length") == 4
		})
	})
	for _, finish := range waiters {
		finish()
	}
	s.shutdown()

	stall, groups := s.spanOf(line), line.list("lock.waiter_groups")
	if len(groups) != 2 || hooksOf(stall) != "lock.waiter_groups lock.waiter_groups" {
		t.Fatalf("got the groups %v and the events %q", groups, hooksOf(stall))
	}
	for i, want := range []fields{
		{"lock.group_size": 3, "code.function.name": testPackage + ".order"}, {"lock.group_size": 1, "code.function.name": testPackage + ".connect"},
	} {
		groups[i].has(t, want)
		fieldsOf(stall.Events()[i].Attributes).has(t, want)
	}
}

func TestStallSuggestsFullDetailOnlyWhereItIsOff(t *testing.T) {
	for _, detail := range []aqs.Detail{aqs.DetailContention, aqs.DetailAll} {
		pool := aqs.NewSemaphore(1)
		succeeds(t, pool.Acquire(testrun.Context(t), 1)) // unseen at either detail
		s := newService(t).join(exporters.WithStallAfter(100 * time.Millisecond))
		pool.SetDetail(detail)
		finish := parked(func() { _ = pool.Acquire(testrun.Context(t), 1) })
		hint := s.awaitLine("lock.stall").text("lock.hint")
		pool.Release(1)
		finish()
		s.shutdown()
		equal(t, "the hint "+hint, strings.Contains(hint, "LOCKSPAN_DETAIL=all"), detail != aqs.DetailAll)
	}
}

func TestEveryRequestBehindAStallHasItsSpanAndTheLogHasOneLine(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	const victims = 5
	s, m := newService(t).join(exporters.WithStallAfter(time.Second)), mutex("inventory")
	m.Lock()
	for range victims {
		defer parked(func() { request(s.tracer, "order", func(context.Context) { order(m) }) })()
	}
	defer m.Unlock()
	s.awaitLine("lock.stall")
	eventually(t, "a span in each trace", func() bool {
		traces := make(map[string]bool)
		for _, span := range s.spans("lock.stall") {
			traces[span.Parent().TraceID().String()] = true
		}
		return len(traces) == victims
	})
	if lines := len(s.lines("lock.stall")); lines >= victims {
		t.Errorf("the log has %d lines", lines)
	}
}
