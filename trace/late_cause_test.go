package trace_test

import (
	"testing"

	"github.com/lockspan/lockspan/trace"
)

func TestTotalsCarryTheCauseOfAWaitThatAnEarlierOneCounted(t *testing.T) {
	r := observe(t, trace.Config{})
	c := newChain(t, 2)
	defer c.end()

	// Its holder does not release, so the record is kept back until long after the wait has been counted.
	c.giveUp()
	wait := atLeast[*trace.Wait](r, 1)[0]

	var sum trace.Tally
	for _, tally := range r.tallies()[wait.Lock.Name] {
		sum.Add(&tally)
	}
	holder := wait.Blame[0]
	sum.Add(&trace.Tally{Sites: []trace.SiteTally{{Site: holder.Site(), DelayCaused: holder.Share}}}) // as its release would
	cause := sum.Causes()[0]
	equal(t, "the lock that the cause held", cause.Lock, "1")
	equal(t, "who passed the delay on", cause.Via, holder.Site().Function)
}
