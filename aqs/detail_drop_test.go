package aqs_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

func TestHoldBegunAfterDetailDropsIsNotReported(t *testing.T) {
	eachScope(t, func(t *testing.T, c contest, set func(aqs.Detail)) {
		events := record(t)
		for _, lower := range []aqs.Detail{aqs.DetailOff, aqs.DetailContention} {
			set(aqs.DetailAll)
			passThrough(c.wanted)()
			set(lower)
			events.drain()
			passThrough(c.wanted)()
			wantEqual(t, "events at detail "+lower.String(), events.drain().String(), "")
		}
	})
}
