package routes

import (
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// Doing returns words such as "waiting for the network" for a state, or "" for one that is not known.
func Doing(state string) string {
	switch state {
	case probe.StateLock:
		return "waiting for a lock"
	case probe.StateChannel:
		return "waiting on a channel"
	case probe.StateSelect:
		return "waiting in a select"
	case probe.StateWaitGroup:
		return "waiting for a WaitGroup"
	case probe.StateCond:
		return "waiting for a signal"
	case probe.StateNetwork:
		return "waiting for the network"
	case probe.StateDatabase:
		return "waiting for the database"
	case probe.StateTimer:
		return "sleeping or waiting for a timer"
	case probe.StateSyscall:
		return "in a system call"
	case probe.StateCgo:
		return "in C code"
	case probe.StateRunning:
		return "running on the CPU"
	case probe.StateProcessor:
		return "waiting for a CPU"
	case probe.StateGC:
		return "in the garbage collector (GC)"
	}
	return ""
}

// Phrase completes "the time was spent": "behind shop.Refresh in POST /refresh, for shop.Catalog.mu",
// or "in shop.callWarehouse, waiting for the network".
func Phrase(c *trace.Cause) string { return phrase(c, callsite.Short(c.Site.Function)) }

// PhraseWithLine is [Phrase] with the function's file and line, if those are known.
func PhraseWithLine(c *trace.Cause) string { return phrase(c, Site(c.Site)) }

func phrase(c *trace.Cause, name string) string {
	switch {
	case ShortOfCPU(c):
		return "short of CPU, " + Doing(c.State)
	case name == "" && c.Holds != "":
		return "behind other holders" + after(" in ", c.Request) + ", for " + c.Holds
	case name == "" && c.Behind:
		return clauses("behind other work", Doing(c.State))
	case name == "":
		return clauses("in other code", Doing(c.State))
	case !c.Behind:
		return clauses("in "+name, Doing(c.State))
	case c.Holds != "":
		return "behind " + name + after(" in ", c.Request) + ", for " + c.Holds
	}
	return clauses("behind "+name+after(" in ", c.Request), Doing(c.State))
}

const cpuAdvice = "Look at its CPU limit, GOMAXPROCS, allocations and load."

// Explain returns the sentences that follow the name of a cause's site, which they call "it".
func Explain(c *trace.Cause) (sentences []string) {
	if ShortOfCPU(c) {
		return []string{
			"Its goroutines were waiting for a CPU, or for the garbage collector (GC).",
			cpuAdvice,
		}
	}
	if first := activity(c); first != "" {
		sentences = append(sentences, first)
	}
	if len(c.Callers) > 0 {
		sentences = append(sentences, prose.CalledFrom(shortNames(c.Callers)))
	}
	return append(sentences, surroundings(c)...)
}

// Elaborate returns those sentences of [Explain] that add to the cause's [Phrase].
func Elaborate(c *trace.Cause) []string {
	holdsWhileDoing := c.Behind && c.Holds != "" && c.State != ""
	switch {
	case ShortOfCPU(c):
		return nil
	case holdsWhileDoing || c.In != "" || c.Depth > 1:
		return Explain(c)
	}
	return surroundings(c)
}

// activity returns "It holds shop.Catalog.mu while it is in rates.Fetch, waiting for the network.", or "".
func activity(c *trace.Cause) string {
	doing := clauses(after("in ", callsite.Short(c.In)), Doing(c.State))
	holds := c.Holds + prose.Reentered(c.Depth)
	switch {
	case c.Site.Function == "":
		return ""
	case c.Holds != "":
		return "It holds " + holds + after(" while it is ", doing) + "."
	case doing != "":
		return "It is " + doing + "."
	}
	return ""
}

// surroundings says where the request itself waited, and who else is suspected.
func surroundings(c *trace.Cause) (sentences []string) {
	if waiter := c.Waiter.Function; waiter != "" && (c.Behind || waiter != c.Site.Function) {
		via := strings.Join(shortNames(c.Via), " and ")
		sentences = append(sentences, "Meanwhile the request is "+ownWait(c)+after(", by way of ", via)+".")
	}
	if c.Suspect.Function != "" {
		sentences = append(sentences, suspicion(c))
	}
	return sentences
}

// ownWait returns "in shop.Price (catalog.go:12), waiting for shop.Catalog.mu".
func ownWait(c *trace.Cause) string {
	doing := Doing(c.Wait)
	if c.Lock != "" {
		doing = "waiting for " + c.Lock
	}
	if c.GaveUp {
		doing += " until it gives up"
	}
	return clauses("in "+Site(c.Waiter), doing)
}

func shortNames(functions []string) []string {
	names := make([]string, len(functions))
	for i, function := range functions {
		names[i] = callsite.Short(function)
	}
	return names
}

func suspicion(c *trace.Cause) string {
	return "But " + Site(c.Suspect) + " keeps a connection while it does something else" +
		after(", in ", callsite.Short(c.SuspectIn)) + ". If it has a lock in the database, it is the real cause."
}

// Site returns "shop.Refresh (catalog.go:97)".
func Site(s trace.Site) string {
	if s.File == "" {
		return callsite.Short(s.Function)
	}
	return prose.Site(s.Function, prose.Place(s.File, s.Line))
}

// after returns text with a prefix, unless it is empty.
func after(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + text
}

// clauses joins two, of which either may be empty.
func clauses(first, second string) string {
	if first == "" {
		return second
	}
	return first + after(", ", second)
}
