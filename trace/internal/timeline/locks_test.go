package timeline

import (
	"math"
	"testing"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

func TestExclusiveHoldExplainsItsOwnMomentsAndNoOthers(t *testing.T) {
	w := new(fact.KeptWait)
	w.Interval = fact.Interval{Start: 0, End: 100}
	w.WakeUp = 0.1
	w.Shares[0] = fact.SiteShare{Interval: fact.Interval{Start: 0, End: 60}, Part: 0.6, Sole: true}
	w.Shares[1] = fact.SiteShare{Interval: fact.Interval{Start: 60, End: 70}, Part: 0.3, Sole: true} // one of three

	if parts, _, total := chancesAt(w, 30); parts[0] != total {
		t.Errorf("during the first hold, the chances are %v of %v", parts, total)
	}
	parts, wakeUp, total := chancesAt(w, 80)
	if parts[0] != 0 || math.Abs(parts[1]/total-2.0/3) > 1e-9 || math.Abs(wakeUp/total-1.0/3) > 1e-9 {
		t.Errorf("after both, the chances are %v and %v of %v", parts, wakeUp, total)
	}
	if parts, _, total := chancesAt(w, 200); parts[0] != 0.6 || total != 1 {
		t.Errorf("where the wait only stands for another, the chances are %v of %v", parts, total)
	}
}
