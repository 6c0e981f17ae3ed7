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
	Leaked   bool     `json:"leaked,omitempty"`
	Callers  []string `json:"callers,omitempty"` // innermost first

	victimTrace                                           string
	requestDelay, statusDelay, callersDelay, victimsDelay millis
}

// note takes what a line knows of p, which delayed a request that has the trace victim.
func (e *example) note(p *party, victim []byte, delay millis) {
	if len(p.request) > 0 && delay > e.requestDelay {
		e.requestDelay, e.Request = delay, keep(p.request, maxName)
	}
	if leaked := p.leaked || p.exited; (leaked || len(p.status) > 0) && delay > e.statusDelay {
		e.statusDelay, e.Status, e.Activity, e.Leaked = delay, keep(p.status, maxName), p.calls(), leaked
	}
	if len(p.callers) > 0 && delay > e.callersDelay {
		const most = 3
		callers := stringsIn(p.callers)
		e.callersDelay, e.Callers = delay, keepCalls(callers[:min(len(callers), most)])
	}
	if len(victim) > 0 && delay > e.victimsDelay {
		e.victimsDelay, e.victimTrace = delay, keep(victim, traceIDLength)
	}
}

// calls returns what p was in beyond its own function and closures, innermost first. It is
// empty if p was not in that function. Of a deep stack it keeps the first calls and the last.
func (p *party) calls() []string {
	const most = 4
	calls := append(frames(string(cut(p.stack, 4*maxProse))), stringsIn(p.activity)...)
	own := prose.Site(string(p.function), "")
	beyond := slices.IndexFunc(calls, func(call string) bool {
		return strings.HasPrefix(call, own+" ") || strings.HasPrefix(call, own+".")
	})
	calls = calls[:max(beyond, 0)]
	if len(calls) > most {
		calls = slices.Replace(calls, 1, len(calls)-most+2, "…")
	}
	return keepCalls(calls)
}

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
	return "It was in " + outermostFirst(e.Activity) + ": " + e.Status + "."
}

func outermostFirst(calls []string) string {
	calls = slices.Clone(calls)
	slices.Reverse(calls)
	return strings.Join(calls, " → ")
}
