//go:build lockspan_explore

package aqs_test

import (
	"os"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/aqs"
)

type verb uint8

// Only acquireVerb leaves its hold for a release. The other acquires end their
// own, so that what is left does not depend on whether they succeeded.
const (
	acquireVerb verb = iota
	visitVerb
	tryVerb
	contextVerb // a program has one context
	releaseVerb // waits for a hold, whichever thread took it
	cancelVerb
	zeroVerb // waits until the lock is idle
	copyVerb // waits until both locks are, and copies the first over the second
)

type operation struct {
	word         string
	verb         verb
	mode         aqs.Mode
	thread, lock int
}

func (o operation) acquires() bool { return o.verb <= contextVerb }

const threadNames = "abcd"

var operationsByWord = map[string]operation{
	"lock": {verb: acquireVerb}, "rlock": {verb: acquireVerb, mode: aqs.Shared},
	"visit": {verb: visitVerb}, "rvisit": {verb: visitVerb, mode: aqs.Shared},
	"trylock": {verb: tryVerb}, "tryrlock": {verb: tryVerb, mode: aqs.Shared},
	"lockctx": {verb: contextVerb}, "rlockctx": {verb: contextVerb, mode: aqs.Shared},
	"unlock": {verb: releaseVerb}, "runlock": {verb: releaseVerb, mode: aqs.Shared},
	"lock2": {verb: acquireVerb, lock: 1}, "unlock2": {verb: releaseVerb, lock: 1},
	"cancel": {verb: cancelVerb}, "zero": {verb: zeroVerb}, "copy": {verb: copyVerb},
}

func newOperation(thread int, word string) operation {
	o, known := operationsByWord[word]
	if !known || thread < 0 {
		panic("no such operation or thread: " + word)
	}
	o.thread, o.word = thread, word
	return o
}

// program is written "a:lock b:lock | a:unlock b:unlock". Each operation before
// the bar runs in turn until it returns or blocks. Then the threads race.
type program struct {
	ops   []operation
	setUp int // how many come before the bar
}

func parseProgram(text string) (p program) {
	for _, field := range strings.Fields(text) {
		if field == "|" {
			p.setUp = len(p.ops)
			continue
		}
		thread, word, _ := strings.Cut(field, ":")
		p.ops = append(p.ops, newOperation(strings.Index(threadNames, thread), word))
	}
	return p
}

func (p program) String() string {
	var fields []string
	for _, o := range p.ops {
		fields = append(fields, threadNames[o.thread:o.thread+1]+":"+o.word)
	}
	return strings.Join(slices.Insert(fields, p.setUp, "|"), " ")
}

// threads returns, for each thread, the positions of its operations.
func (p program) threads() (positions [][]int) {
	for i, o := range p.ops {
		for len(positions) <= o.thread {
			positions = append(positions, nil)
		}
		positions[o.thread] = append(positions[o.thread], i)
	}
	return positions
}

// programs lists the shortest first, so that a failure is as simple as it can be.
func (f programFamily) programs(s exploredSubject) (kept []program) {
	ops := f.ops
	if os.Getenv("LOCKSPAN_SOAK") == "1" {
		ops = f.soakOps
	}
	var level []program
	for _, setUp := range f.setUps {
		level = append(level, parseProgram(setUp+" |"))
	}
	for range ops - s.fewerOps {
		var longer []program
		for _, p := range level {
			longer = append(longer, f.extensions(p)...)
		}
		level = longer
		for _, p := range level {
			if p.canonical() && p.fits(f) && s.canRun(p) && p.racesAndEnds(s.maxReaders) {
				kept = append(kept, p)
			}
		}
	}
	return kept
}

// extensions writes a race one thread after another, so each arises once.
func (f programFamily) extensions(p program) (longer []program) {
	first := 0
	if len(p.ops) > p.setUp {
		first = p.ops[len(p.ops)-1].thread
	}
	for thread := first; thread < f.threads; thread++ {
		for _, word := range strings.Fields(f.words) {
			longer = append(longer, program{append(slices.Clip(p.ops), newOperation(thread, word)), p.setUp})
		}
	}
	return longer
}

// canonical picks one of the programs that differ only in the names of threads.
// The set-up tells its own threads apart; the others must be in order.
func (p program) canonical() bool {
	var texts [len(threadNames)]string
	for _, o := range p.ops {
		texts[o.thread] += o.word + " "
	}
	others := texts[len(program{ops: p.ops[:p.setUp]}.threads()):]
	return slices.IsSortedFunc(others, func(a, b string) int { return strings.Compare(b, a) })
}

func (p program) count(verbs ...verb) (n int) {
	for _, o := range p.ops {
		if slices.Contains(verbs, o.verb) {
			n++
		}
	}
	return n
}

// fits also drops a program whose context is not cancelled exactly once, or
// whose cancel nobody heeds: it would add little to the others.
func (p program) fits(f programFamily) bool {
	return p.count(cancelVerb) == min(p.count(contextVerb), 1) &&
		p.count(zeroVerb, copyVerb) == f.reuses &&
		(!f.balanced || p.count(acquireVerb) == p.count(releaseVerb))
}

// canRun allows an owned lock no reentry, which the model does not know.
func (s exploredSubject) canRun(p program) bool {
	if s.spread && p.setUp > 0 && p.ops[0].word == "lock" {
		return false // that closes the stripes, and the rest is as on a plain RWMutex
	}
	var own [len(threadNames)][2]holdCounts
	for _, o := range p.ops {
		held := &own[o.thread][o.lock]
		switch {
		case o.mode == aqs.Shared && s.maxReaders == 0, o.verb >= zeroVerb && !s.reusable:
			return false
		case !s.owned:
		case o.acquires() && *held != holdCounts{}, o.verb == releaseVerb && held[o.mode] == 0:
			return false
		case o.verb == acquireVerb:
			held[o.mode]++
		case o.verb == releaseVerb:
			held[o.mode]--
		}
	}
	return own == [len(threadNames)][2]holdCounts{}
}

// abstractState is a program's state if each operation is one step.
type abstractState struct {
	done      [len(threadNames)]int // operations, by thread
	holds     [2]holdCounts         // by lock
	cancelled bool
}

// pending returns each thread's next operation, if it is among the first opened.
func (a abstractState) pending(p program, opened int) (next []operation) {
	var seen [len(threadNames)]int
	for _, o := range p.ops[:opened] {
		if seen[o.thread] == a.done[o.thread] {
			next = append(next, o)
		}
		seen[o.thread]++
	}
	return next
}

// may reports whether some correct lock would let o return.
func (a abstractState) may(o operation, maxReaders int) bool {
	switch o.verb {
	case acquireVerb, visitVerb, contextVerb:
		return a.holds[o.lock].admit(o.mode, maxReaders) || o.verb == contextVerb && a.cancelled
	case releaseVerb:
		return a.holds[o.lock][o.mode] > 0
	case zeroVerb:
		return a.holds[o.lock] == holdCounts{}
	case copyVerb:
		return a.holds == [2]holdCounts{}
	}
	return true
}

// must returns the index of an operation that every correct lock lets go on, or -1.
// An acquire is not one if it may have queued behind another that cannot.
func (a abstractState) must(pending []operation, maxReaders int) int {
	return slices.IndexFunc(pending, func(o operation) bool {
		waits := o.verb == acquireVerb || o.verb == visitVerb || o.verb == contextVerb && !a.cancelled
		return a.may(o, maxReaders) && (!waits || !slices.ContainsFunc(pending, func(other operation) bool {
			return other.acquires() && other.lock == o.lock && !a.may(other, maxReaders)
		}))
	})
}

func (a abstractState) after(o operation) abstractState {
	a.done[o.thread]++
	switch o.verb {
	case acquireVerb:
		a.holds[o.lock][o.mode]++
	case releaseVerb:
		a.holds[o.lock][o.mode]--
	case cancelVerb:
		a.cancelled = true
	}
	return a
}

// racesAndEnds reports whether two threads or more outlast the set-up, and all
// end under every correct lock. A deadlock is then the fault of the lock.
func (p program) racesAndEnds(maxReaders int) bool {
	var a abstractState
	for opened := 1; opened <= p.setUp; {
		pending := a.pending(p, opened)
		if i := a.must(pending, maxReaders); i >= 0 {
			a = a.after(pending[i])
		} else {
			opened++
		}
	}
	return len(a.pending(p, len(p.ops))) >= 2 && a.alwaysEnds(p, maxReaders)
}

func (a abstractState) alwaysEnds(p program, maxReaders int) bool {
	pending := a.pending(p, len(p.ops))
	for _, o := range pending {
		if a.may(o, maxReaders) && !a.after(o).alwaysEnds(p, maxReaders) {
			return false
		}
	}
	return len(pending) == 0 || a.must(pending, maxReaders) >= 0
}
