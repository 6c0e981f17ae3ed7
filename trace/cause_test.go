package trace

import (
	"slices"
	"testing"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

// waitThrough is a wait of goroutine 1 whose chain has these holders, all in one function and of one lock.
func waitThrough(holders ...int64) *Wait {
	var by *Blame
	for _, goroutine := range slices.Backward(holders) {
		b := &Blame{Actor: actorIn("shop.Save", goroutine)}
		if by != nil {
			b.Blocked = []Blocked{{By: by}}
		}
		by = b
	}
	return &Wait{Waiter: Waiter{Actor: Actor{Goroutine: 1}}, Blame: []Blame{*by}}
}

func TestChainIsACycleOnlyIfItComesBackToAGoroutine(t *testing.T) {
	if last, cycle := waitThrough(2, 3).Cause(); cycle || last == nil || last.By.Goroutine != 3 {
		t.Errorf("three goroutines end in %v, and are a cycle: %v", last, cycle)
	}
	for _, holders := range [][]int64{{2, 1}, {2, 3, 2}} {
		if last, cycle := waitThrough(holders...).Cause(); !cycle || last != nil {
			t.Errorf("no cycle in %v", holders)
		}
	}
}

func TestChainThatWasCutShortNamesNoCause(t *testing.T) {
	var holders []int64
	for i := range int64(fact.MaxChain + 1) {
		holders = append(holders, i+2)
	}
	tooLong, _ := waitThrough(holders...).Cause()
	longest, _ := waitThrough(holders[1:]...).Cause()
	if tooLong != nil || longest == nil {
		t.Error("the limit is not where the cause is lost")
	}
}
