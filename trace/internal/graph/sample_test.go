package graph

import (
	"slices"
	"testing"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

func TestSamplesOfAllGoroutinesAreRationed(t *testing.T) {
	ration := NewSampler()
	me := Wanted{runtimelink.Goroutine(): {}}
	if ration.Take(nil); ration.Next() != 0 {
		t.Error("the world was stopped for nobody's stack")
	}
	began := clock.Now()
	if seen := ration.Take(me); len(seen) != 1 {
		t.Errorf("the first look saw %+v", seen)
	}
	if wait := ration.Next().Sub(began); wait < minSampleInterval {
		t.Errorf("the next look is allowed after %v", wait)
	}
	ration.Spend(clock.Now().Add(-time.Minute)) // however long this test is preempted
	if seen := ration.Take(me); len(seen) > 0 {
		t.Errorf("a look before its time saw %+v", seen)
	}
}

func in(functions ...string) (calls []callsite.Frame) {
	for _, function := range functions {
		calls = append(calls, callsite.Frame{Function: function})
	}
	return calls
}

func TestFunctionIsLeftThoughAnotherCallerIsInItNow(t *testing.T) {
	s := sampleOf("", in("time.Sleep", "kv.begin", "shop.browse", "http.serve"), true)
	if s.HasLeft(in("kv.begin", "shop.browse")) || !s.HasLeft(in("kv.begin", "shop.order")) {
		t.Error("the callers are not compared")
	}
}

func TestBodyOfALoopOverAFunctionIsLeftOnlyWithTheFunctionAroundIt(t *testing.T) {
	s := sampleOf("", in("shop.snapshot"), true)
	if s.HasLeft(in("shop.snapshot-range1")) || !s.HasLeft(in("shop.restock-range1")) {
		t.Error("a loop's body is taken for a function of its own")
	}
}

func TestDumpGivesTheStatusAndFramesOfWantedGoroutines(t *testing.T) {
	const dump = `goroutine 1 [running]:
main.main()
	/src/main.go:5 +0x1d

goroutine 7 gp=0xc000002380 m=nil [sync.Mutex.Lock, 2 minutes labels:{"user": "a]b"}]:
sync.(*Mutex).Lock(...)
	/go/src/sync/mutex.go:46
shop.(*Cache[...]).Fill(0xc000010000, {0x1, 0x2})
	C:/my shop/cache.go:12 +0x165
...20 frames elided...
shop.serve()
	/src/shop.go:30 +0x25
created by main.main in goroutine 1
	/src/main.go:4 +0x1a

goroutine 8 [sle`
	found := parseDump([]byte(dump), Wanted{7: {}, 9: {}}, false)
	want := []callsite.Frame{
		{Function: "sync.(*Mutex).Lock", File: "/go/src/sync/mutex.go", Line: 46},
		{Function: "shop.(*Cache[...]).Fill", File: "C:/my shop/cache.go", Line: 12},
		{Function: "shop.serve", File: "/src/shop.go", Line: 30},
	}
	if found[7].HasLeft(in("shop.restock")) {
		t.Error("a function may be among the frames that were elided")
	}
	if g := found[7]; len(found) != 1 || g.Status != "sync.Mutex.Lock, 2 minutes" || !slices.Equal(g.Stack, want) {
		t.Errorf("found %+v", found)
	}
}
