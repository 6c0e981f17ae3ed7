package prose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// Place returns "/src/shop/inventory.go:42", as the fields that end in "site" have it.
func Place(file string, line int) string { return fmt.Sprintf("%s:%d", file, line) }

// Site returns "shop.Restock (inventory.go:42)" for a function with its import path, and a [Place].
// The place may be empty.
func Site(function, place string) string {
	if place == "" {
		return callsite.Short(function)
	}
	fileAndLine := place[strings.LastIndexByte(place, '/')+1:]
	return callsite.Short(function) + " (" + fileAndLine + ")"
}

// Actor is a goroutine that used a lock. What is not known is zero.
type Actor struct {
	Goroutine       int64
	Function, Place string
	Request         string // its name
}

// Name returns "shop.Restock", or else as much as is known.
func (a Actor) Name() string {
	switch {
	case a.Function != "":
		return callsite.Short(a.Function)
	case a.Goroutine != 0:
		return fmt.Sprint("goroutine ", a.Goroutine)
	}
	return "an unknown holder"
}

// String returns "shop.Restock (inventory.go:42) in POST /restock".
func (a Actor) String() string {
	text := a.Name()
	if a.Function != "" {
		text = Site(a.Function, a.Place)
	}
	if a.Request != "" {
		text += " in " + a.Request
	}
	return text
}

// Wanted is what a waiter wants of a lock. If only Lock is set, the words are just its name.
type Wanted struct {
	Lock    string // its name
	Kind    string // as in lock.kind
	Shared  bool
	Permits int64
}

// String returns the words that follow "wants": `"stock"`, `to read "stock"` or `2 permits of "stock"`.
func (w Wanted) String() string {
	switch {
	case probe.TraitsOf(w.Kind).Weighted:
		return fmt.Sprintf("%s of %q", Count(w.Permits, "permit"), w.Lock)
	case w.isRead():
		return fmt.Sprintf("to read %q", w.Lock)
	}
	return fmt.Sprintf("%q", w.Lock)
}

// AfterWaits returns the words that follow "waits": `for "stock"`, or `to read "stock"`.
func (w Wanted) AfterWaits() string {
	if w.isRead() {
		return w.String()
	}
	return "for " + w.String()
}

func (w Wanted) isRead() bool { return w.Shared && probe.TraitsOf(w.Kind).ReadWrite }

// Chain is a lock and its holder, the lock that the holder was waiting for and its holder, and so on.
type Chain struct {
	Links    []Held
	Cycle    bool // it leads back to itself
	CutShort bool // it goes on, and its end is not known
}

// Held is one link of a [Chain].
type Held struct {
	Lock string
	By   Actor
}

// String returns "stock held by shop.Value → prices held by shop.Export".
func (c Chain) String() string {
	parts := make([]string, len(c.Links))
	for i, l := range c.Links {
		parts[i] = l.Lock + " held by " + l.By.Name()
	}
	text := strings.Join(parts, " → ")
	switch {
	case c.Cycle:
		return text + " (a cycle)"
	case c.CutShort:
		return text + " → …"
	}
	return text
}

// ShortOfCPU reports whether a delay is worth a remark, and is mostly the time that woken waiters
// took to run. The times are the totals, in milliseconds, of the given number of waits. It goes by
// the mean wait, since every hand-over takes some microseconds.
func ShortOfCPU(wakeUp, waited float64, waits int64) bool {
	meanWakeUp := wakeUp / float64(max(waits, 1))
	return meanWakeUp >= 1 && wakeUp > waited/2
}

// CPUShortage is the remark for [ShortOfCPU]. The part is words such as "90% of the delay".
func CPUShortage(part string) string {
	return "The process is short of CPU: for " + part + " the lock was free, and a woken waiter had yet to run."
}

// Calls returns "serve → batch" for calls that are given innermost first.
func Calls(calls []string) string {
	calls = slices.Clone(calls)
	slices.Reverse(calls)
	return strings.Join(calls, " → ")
}

// CalledFrom is the sentence on a culprit's callers, which are given innermost first.
func CalledFrom(callers []string) string {
	return "At its worst it was called from " + Calls(callers) + "."
}

// ShareOfDelay returns "90% of the delay".
func ShareOfDelay(part, whole float64) string { return Percent(part, whole) + " of the delay" }

// CPUAdvice may follow [CPUShortage].
const CPUAdvice = "Look at its CPU limit, GOMAXPROCS and load before its locks."

// Capitalize is for a clause that begins with a word of our own.
func Capitalize(clause string) string { return strings.ToUpper(clause[:1]) + clause[1:] }

// Sentence gives such a clause its capital and its full stop.
func Sentence(clause string) string { return Capitalize(clause) + "." }

// Reentered returns " (re-entered to depth 3)", or "" for a holder that took its lock only once.
func Reentered(depth int) string {
	if depth < 2 {
		return ""
	}
	return " (re-entered to depth " + Number(int64(depth)) + ")"
}
