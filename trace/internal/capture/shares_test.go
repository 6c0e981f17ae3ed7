package capture

import (
	"testing"

	"github.com/lockspan/lockspan/trace/internal/fact"
)

func TestLargestHoldOfASiteDoesNotStandAloneForItsOthers(t *testing.T) {
	wait := fact.Interval{Start: 0, End: 100}
	holds := []fact.Interval{{Start: 0, End: 10}, {Start: 10, End: 90}, {Start: 90, End: 100}}
	var sums siteSums
	for _, held := range holds {
		sums.addAtLock(&fact.HoldSegment{Interval: held, Kind: fact.OneHold, Who: new(fact.Holder)}, wait)
	}
	d := sums.divide(wait.Duration())
	share := d.shares[0]
	if share.Part != 1 || share.Interval != holds[1] || share.Other != holds[2] || !d.names(share.OtherWho) {
		t.Errorf("got %+v", share)
	}
}
