package declare

import (
	"go/ast"
	"go/types"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
)

// A wrapper is a function whose only job is to lock, to unlock, or to run its caller's function
// under a lock. A report names its caller instead. While it has the lock it does no work, only
// bookkeeping.
//
//	it locks   it unlocks   also                                    role
//	a lock     not that     something in the package only unlocks   Acquires
//	not that   a lock                                               Releases
//	a lock     that one     it calls a parameter, and sets nothing  RunsLocked
//
// A function that unlocks on some paths and keeps the lock on others has a leak, and is the
// very one to name. So is one that only locks, if nothing would ever unlock after it.
//
// To find wrappers, each function's body is reduced to a list of actions (action.go), and that list
// to a summary. A call of another function in the package is one action, with that one's summary.

// Wrappers returns the lines that stand for their callers: those of wrappers, and of transaction helpers.
func (p *Package) Wrappers() (wrappers []callsite.Lines) {
	all := p.summarizeAll()
	for _, f := range p.functions() {
		first, last := p.lineOf(f.Pos()), p.lineOf(f.End())
		role := all.roleOf(f)
		if role == callsite.NoRole && p.returnsTransaction(f) {
			role = callsite.TransactionHelper
		}
		if role != callsite.NoRole {
			wrappers = append(wrappers, callsite.Lines{File: first.file, First: first.number, Last: last.number, Role: role})
			continue
		}
		for _, call := range p.helperCalls(f) {
			at := p.lineOf(call.Lparen)
			wrappers = append(wrappers, callsite.Lines{File: at.file, First: at.number, Last: at.number, Role: callsite.TransactionHelper})
		}
	}
	return wrappers
}

// summary is what calling a function amounts to. That of mere bookkeeping is zero.
type summary struct {
	role          callsite.Role
	field         types.Object // the lock that it acquires or releases, if the source shows that
	returnsUnlock bool         // it acquires, and returns a function with which to release
	works         bool         // it does more than bookkeeping, and is no wrapper
}

// summarizer has the summaries of a package's functions.
type summarizer struct {
	*Package
	bodies        map[types.Object]*ast.FuncDecl
	summaries     map[*ast.FuncDecl]summary
	releasedAlone map[types.Object]bool // the locks that some function unlocks without locking
}

func (p *Package) summarizeAll() *summarizer {
	z := &summarizer{
		Package:       p,
		bodies:        make(map[types.Object]*ast.FuncDecl),
		summaries:     make(map[*ast.FuncDecl]summary),
		releasedAlone: make(map[types.Object]bool),
	}
	functions := p.functions()
	for _, f := range functions {
		z.bodies[p.info.Defs[f.Name]] = f
	}
	for _, f := range functions {
		z.summarize(f)
	}
	return z
}

// roleOf adds the one condition of the table that needs the whole package.
func (z *summarizer) roleOf(f *ast.FuncDecl) callsite.Role {
	s := z.summaries[f]
	canBeReleased := s.returnsUnlock || z.releasedAlone[s.field]
	if s.role == callsite.Acquires && !canBeReleased {
		return callsite.NoRole
	}
	return s.role
}

func (z *summarizer) summarize(f *ast.FuncDecl) summary {
	if s, ok := z.summaries[f]; ok {
		return s
	}
	z.summaries[f] = summary{works: true} // what a recursive call finds
	actions := z.actions(f.Body, function{node: f, body: f.Body})
	for _, a := range actions {
		if a.role == callsite.Releases && !actions.has(callsite.Acquires, a.operand) {
			z.releasedAlone[a.field] = true
		}
	}
	s := actions.summary()
	if s.role == callsite.Acquires {
		s = z.withResults(s, f.Type.Results)
	}
	z.summaries[f] = s
	return s
}

// withResults corrects the summary of a function that acquires, by what it returns.
func (z *summarizer) withResults(s summary, results *ast.FieldList) summary {
	if results == nil {
		return s
	}
	for _, result := range results.List {
		switch t := underlying(z.info.TypeOf(result.Type)).(type) {
		case *types.Signature:
			s.returnsUnlock = true
		case *types.Basic:
			if t.Kind() != types.Bool { // it has read what the lock guards
				s = summary{works: true}
			}
		}
	}
	return s
}

// summary applies the table above.
func (list actionList) summary() summary {
	// Each of these is an index, or -1.
	acquired := list.firstUnmatched(callsite.Acquires, callsite.Releases)
	released := list.firstUnmatched(callsite.Releases, callsite.Acquires)
	firstUse := slices.IndexFunc(list, func(a action) bool { return a.role != callsite.NoRole })

	callsBack := slices.ContainsFunc(list, func(a action) bool { return a.callsBack })
	onlyAcquires := acquired >= 0 && released < 0 && !callsBack
	onlyReleases := released >= 0 && acquired < 0 && !callsBack
	balanced := firstUse >= 0 && acquired < 0 && released < 0
	switch {
	case onlyAcquires && !list[acquired:].works():
		return summary{role: callsite.Acquires, field: list[acquired].field}
	case onlyReleases && !list[:list.lastRelease()].works():
		return summary{role: callsite.Releases, field: list[released].field}
	case balanced && callsBack && !list[firstUse:].works() && !list[firstUse:].setsField():
		return summary{role: callsite.RunsLocked}
	}
	return summary{works: firstUse >= 0 || callsBack || list.works()}
}
