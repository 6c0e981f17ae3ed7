package patch

// A flight is one call of the function, which later callers with the same key wait for. Each flight
// is a gate of its own, and whoever runs the function holds it. Its key is the user's data, and is
// never looked at.
func init() {
	observe(Patch{
		Package: "golang.org/x/sync/singleflight",
		Files:   []string{gateTypes("singleflight"), singleflightFile},
		Edits: []Edit{
			{
				Old: "chans []chan<- Result",
				New: "{old}; gate lockspanGate; lead lockspanHold; byDo bool; expected []*lockspanWait",
			},

			// Do runs the function, or waits for it, on its caller's goroutine.
			{Old: "c := new(call)", New: "{old}; c.byDo = true; c.gate.Took(nil, 1, &c.lead)"},
			{Old: "c.wg.Wait()", New: "wait := c.gate.Waits(nil, nil, 1, flight); {old}; wait.Ends(nil)"},

			// DoChan runs it on another goroutine. A later caller is taken to wait until the flight ends.
			{
				Old: "c.chans = append(c.chans, ch)",
				New: "{old}; c.expected = append(c.expected, c.gate.Expects(1, flight))",
			},
			{Old: "normalReturn := false", New: "if !c.byDo { c.gate.Runs(fn, &c.lead) }; {old}"},

			// This fits only the versions that end a flight under the mutex. In the others, a caller
			// could join it meanwhile.
			{
				Old: "defer g.mu.Unlock()\n\t\tc.wg.Done()",
				New: "defer g.mu.Unlock(); c.flightEnded()\n\t\tc.wg.Done()",
			},
		},
	})
}

const singleflightFile = `package singleflight

import lockspan "` + gatePath + `"

var flight = lockspan.Description{Kind: lockspan.Flight, Type: "singleflight.Group", Size: 1}

func (c *call) flightEnded() {
	c.lead.GaveBack()
	for _, wait := range c.expected {
		wait.Ends(nil)
	}
}
`
