package report

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

// example is what a holder was doing, from the lines in which it caused most.
type example struct {
	Request  string   `json:"request,omitempty"`
	Status   string   `json:"status,omitempty"`
	Activity []string `json:"activity,omitempty"` // the calls that it had made, innermost first
	Depth    int64    `json:"depth,omitempty"`    // the greatest of re-entry, if over 1
	Leaked   bool     `json:"leaked,omitempty"`
	Callers  []string `json:"callers,omitempty"` // innermost first

	victimTrace string // of a request that it delayed

	// A line may know only some of these things. Each is taken from the line with the greatest delay
	// that knows it, and these are those delays.
	requestDelay, statusDelay, callersDelay, victimDelay millis
}

// note takes what a line knows of p, which delayed a request that has the trace victim.
func (e *example) note(p *party, victim []byte, delay millis) {
	e.Depth = max(e.Depth, p.reentry())
	if len(p.request) > 0 && delay > e.requestDelay {
		e.requestDelay = delay
		e.Request = keep(p.request, maxName)
	}
	leaked := p.leaked || p.exited
	if (leaked || len(p.status) > 0) && delay > e.statusDelay {
		e.statusDelay = delay
		e.Status = keep(p.status, maxName)
		e.Activity = p.calls()
		e.Leaked = leaked
	}
	if len(p.callers) > 0 && delay > e.callersDelay {
		const most = 3
		callers := stringsIn(p.callers)
		e.callersDelay = delay
		e.Callers = keepCalls(callers[:min(len(callers), most)])
	}
	if len(victim) > 0 && delay > e.victimDelay {
		e.victimDelay = delay
		e.victimTrace = keep(victim, traceIDLength)
	}
}

// calls returns what p was in beyond its own function and closures, innermost first. It is
// empty if p was not in that function. Of a deep stack it keeps the innermost call and the two outermost.
func (p *party) calls() []string {
	// A stall gives a holder's stack, and a wait its activity.
	stack := string(cut(p.stack, 4*maxProse))
	calls := append(frames(stack), stringsIn(p.activity)...)

	name := prose.Site(string(p.function), "")
	own := slices.IndexFunc(calls, func(call string) bool {
		return strings.HasPrefix(call, name+" ") || strings.HasPrefix(call, name+".")
	})
	if own < 0 {
		return nil
	}
	calls = calls[:own]
	if n := len(calls); n > 4 {
		calls = []string{calls[0], "…", calls[n-2], calls[n-1]}
	}
	return keepCalls(calls)
}

// stringsIn decodes an array of JSON.
func stringsIn(array []byte) (list []string) {
	var s scanner
	s.reset(array)
	for ok := s.open('[', ']'); ok; ok = s.more(']') {
		list = append(list, string(s.text()))
	}
	return list
}

func keepCalls(calls []string) (kept []string) {
	const maxCall = 160
	for _, call := range calls {
		kept = append(kept, keep([]byte(call), maxCall))
	}
	return kept
}

// frames returns "shop.Restock (inventory.go:88)" for each frame of a stack trace.
func frames(stack string) (calls []string) {
	lines := strings.Split(strings.TrimSpace(stack), "\n")
	for i := 0; i+1 < len(lines); i += 2 {
		calls = append(calls, prose.Site(lines[i], strings.TrimSpace(lines[i+1])))
	}
	return calls
}

// doing returns a sentence, or "" if nothing is known.
func (e *example) doing() string {
	switch {
	case e.Leaked:
		return "It " + prose.Leaked + "."
	case e.Status == "":
		return ""
	case len(e.Activity) == 0:
		return "Its status was " + e.Status + "."
	}
	return "It was in " + prose.Calls(e.Activity) + ": " + e.Status + "."
}
