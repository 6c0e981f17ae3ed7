package trace_test

import (
	"fmt"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

// each runs program under an observer, and passes on its records of one kind.
func each[R trace.Record](config trace.Config, program func(), handle func(R)) {
	watch(config, func(r trace.Record) {
		if r, ok := r.(R); ok {
			handle(r)
		}
	}, program)
}

// eachTally passes on the tallies of restock.
func eachTally(handle func(trace.Tally)) {
	each(trace.Config{}, restock, func(totals *trace.Totals) {
		for _, tally := range totals.Locks {
			handle(tally)
		}
	})
}

func ExampleRecord() {
	var waits, holds int
	watch(trace.Config{}, func(r trace.Record) {
		switch r.(type) {
		case *trace.Wait:
			waits++
		case *trace.Hold:
			holds++
		}
	}, restock)
	fmt.Println(waits, "wait and", holds, "hold")
	// Output: 1 wait and 1 hold
}

func ExampleConfig() {
	records := 0
	each(trace.Config{MinWait: time.Hour, StallAfter: 5 * time.Second}, restock, func(*trace.Wait) { records++ })
	fmt.Println(records, "waits were long enough")
	// Output: 0 waits were long enough
}

func ExampleLock() {
	each(trace.Config{}, restock, func(w *trace.Wait) { fmt.Println(w.Lock.Kind, w.Lock.Name) })
	// Output: reentrant_lock inventory
}

func ExampleActor() {
	each(trace.Config{}, restock, func(h *trace.Hold) {
		fmt.Println("released in", function(h.Site()), "- within a request:", h.Request.IsValid())
	})
	// Output: released in restock - within a request: false
}

func ExampleSite() {
	fmt.Println(trace.Site{Function: "example.com/shop.(*Inventory).Restock", File: "/src/shop/inventory.go", Line: 42})
	// Output: shop.(*Inventory).Restock (inventory.go:42)
}

func ExampleWaiter() {
	each(trace.Config{}, restock, func(w *trace.Wait) { fmt.Println("wanted", w.Count, w.Mode, "hold") })
	// Output: wanted 1 exclusive hold
}

func ExampleStep() {
	each(trace.Config{}, restock, func(w *trace.Wait) {
		for _, step := range w.Steps {
			fmt.Print(step.Hook, " ")
		}
	})
	// Output: tryAcquire addWaiter tryAcquire park cancelAcquire
}

func ExampleBlame() {
	each(trace.Config{}, restock, func(w *trace.Wait) {
		accounted := w.Others + w.WakeUp
		for _, b := range w.Blame {
			accounted += b.Share
		}
		fmt.Println("adds up:", accounted == w.Duration)
	})
	// Output: adds up: true
}

func ExampleEvent() {
	each(trace.Config{Events: func() bool { return true }}, func() {
		var mu aqs.Mutex
		mu.SetDetail(aqs.DetailAll)
		mu.Lock()
		mu.Unlock()
	}, func(e *trace.Event) { fmt.Print(e.Hook, " ") })
	// Output: tryAcquire acquired released
}

func ExampleSummary() {
	each(trace.Config{MaxPerTrace: 1}, func() {
		defer trace.Bind(exampleRequest())()
		pool := aqs.NewSemaphore(1)
		pool.TryAcquire(1)
		for range 5 {
			pool.TryAcquireFor(1, time.Millisecond)
		}
	}, func(s *trace.Summary) { fmt.Println(s.Waits, "more waits") })
	// Output: 4 more waits
}

func ExampleTally() {
	cancellations := make(map[string]int64)
	eachTally(func(t trace.Tally) { cancellations[t.Name] += t.Cancellations })
	fmt.Println(cancellations)
	// Output: map[inventory:1]
}

func ExampleSiteTally() {
	eachTally(func(t trace.Tally) {
		for _, s := range t.Sites {
			fmt.Println(s.Holds, "hold in", function(s.Site))
		}
	})
	// Output: 1 hold in restock
}

func ExampleHistogram() {
	counts := make([]int64, len(trace.Bounds())+1)
	eachTally(func(t trace.Tally) {
		for _, b := range t.Waits {
			counts[b.Index] += b.Count
		}
	})
	fmt.Println(counts[0], "waits of up to", trace.Bounds()[0])
	// Output: 0 waits of up to 10µs
}

func ExampleBucket() {
	b := trace.Bucket{Index: 3, Count: 4, Sum: 3 * time.Millisecond}
	fmt.Println(b.Count, "waits of up to", trace.Bounds()[b.Index], "with a mean of", b.Sum/time.Duration(b.Count))
	// Output: 4 waits of up to 1ms with a mean of 750µs
}

func ExampleLink() {
	accounts := trace.Lock{Name: "accounts", Kind: aqs.KindMutex}
	link := trace.Link{Holds: accounts, Wants: accounts}
	link.Goroutine = 7
	fmt.Println(&trace.Deadlock{Cycle: []trace.Link{link}})
	// Output: goroutine 7 holds "accounts" and wants "accounts"; they stay blocked unless another goroutine releases one of the locks
}

func ExampleNesting() {
	a, b := trace.Lock{Name: "a"}, trace.Lock{Name: "b"}
	fmt.Println(&trace.Order{Cycle: []trace.Nesting{{Outer: a, Inner: b}, {Outer: b, Inner: a}}})
	// Output: "b" taken while holding "a"; but "a" taken while holding "b"
}
