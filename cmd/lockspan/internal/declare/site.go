package declare

import (
	"cmp"
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
)

// AcceptComment accepts the order in which its line locks, or else the next line.
const AcceptComment = "//lockspan:accept"

// Sites returns the lines that use one lock. A stack shows no more than the line, so
// one that uses two has no name.
func (p *Package) Sites() []callsite.LockSite {
	sites := make(map[line]callsite.LockSite)
	usesTwo := make(map[line]bool)
	hasCall := make(map[line]bool)
	p.eachCall(func(call *ast.CallExpr, in function) {
		at := p.lineOf(call.Lparen)
		hasCall[at] = true
		site, ok := p.siteOf(call, in)
		if !ok {
			return
		}
		if other, seen := sites[at]; seen && other != site {
			usesTwo[at] = true
		}
		sites[at] = site
	})
	maps.DeleteFunc(sites, func(at line, site callsite.LockSite) bool {
		saysNothing := site.Lock.Name == "" && !site.Passed
		return usesTwo[at] || saysNothing
	})
	for _, at := range p.acceptedLines(hasCall) {
		site := sites[at]
		site.Accepted = true
		sites[at] = site
	}

	var list []callsite.LockSite
	for at, site := range sites {
		site.File = at.file
		site.Line = at.number
		list = append(list, site)
	}
	slices.SortFunc(list, func(a, b callsite.LockSite) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return list
}

// acceptedLines returns the lines to which an AcceptComment applies.
func (p *Package) acceptedLines(hasCall map[line]bool) (lines []line) {
	for _, file := range p.files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if strings.Fields(comment.Text)[0] != AcceptComment {
					continue
				}
				at := p.lineOf(comment.Pos())
				if !hasCall[at] {
					at.number = p.lineOf(group.End()).number + 1
				}
				lines = append(lines, at)
			}
		}
	}
	return lines
}

// siteOf describes a call that may take a lock, which is its receiver or an argument. The site has
// no name if the call is given several.
func (p *Package) siteOf(call *ast.CallExpr, in function) (site callsite.LockSite, ok bool) {
	receiver, method := p.receiverOf(call)
	_, isInterface := underlying(receiver.typ).(*types.Interface)
	locksALocker := isInterface && (method == "Lock" || method == "RLock")

	var operands []operand
	switch {
	case strings.HasSuffix(method, "Unlock") || method == "RLocker":
		return site, false
	case isLock(receiver.typ) || locksALocker:
		return p.name(receiver, in), true
	case isWrapperType(receiver.typ):
		operands = append(operands, receiver)
	}
	if callee := p.info.Types[call.Fun]; callee.IsType() || callee.IsBuiltin() {
		return site, false
	}
	operands = append(operands, p.lockArguments(call)...)
	if len(operands) == 1 {
		site = p.name(operands[0], in)
	}
	return site, len(operands) > 0
}

// name works outwards from the lock, to the first named struct that is no wrapper type, or else to
// the variable. For c.db.lock.mu, where lock is a wrapper type, that gives "database.lock".
func (p *Package) name(o operand, in function) callsite.LockSite {
	site := callsite.LockSite{Cond: isCond(o.typ)}
	variable, steps := p.trace(o.root, o.steps, in, maxDepth)
	var suffix string // the fields that have been passed so far, and that belong in the name
	for _, s := range slices.Backward(steps) {
		owner := named(s.owner)
		switch {
		case owner == nil:
			suffix = nameSuffix(s.field) + suffix
		case isLock(owner): // a Cond's L, which is declared elsewhere
			return callsite.LockSite{}
		case isWrapperType(owner):
			if !site.Ambiguous { // the innermost wrapper's own field serves, if nothing better is found
				site.Lock = fieldDeclaration(owner, s.field, suffix)
				site.Ambiguous = true
			}
			if !p.isMainLock(s) {
				suffix = "." + s.field.Name() + suffix
			}
		default:
			site.Lock = fieldDeclaration(owner, s.field, suffix)
			site.Ambiguous = false
			return site
		}
	}
	switch {
	case variable == nil:
	case variable.Parent() == variable.Pkg().Scope():
		site.Lock = declaration(variable.Pkg(), variable.Name()+suffix)
		site.Ambiguous = false
	case in.takes(variable):
		site.Passed = true
		site.Part = suffix
	case p.declaresItsLocks(variable):
		site.Lock = declaration(p.types, in.name+"."+variable.Name()+suffix)
		site.Ambiguous = false
	}
	return site
}

// isMainLock reports whether a wrapper type's field is the lock that it stands for, and
// not one for its own bookkeeping.
func (p *Package) isMainLock(s step) bool {
	locks := lockFields(s.owner)
	if len(locks) > 1 {
		locks = slices.DeleteFunc(locks, func(f *types.Var) bool { return !p.leftLocked[f.Origin()] })
	}
	return len(locks) == 1 && locks[0].Origin() == s.field.Origin()
}

// findLeftLocked notes the fields that some function locks and does not unlock.
func (p *Package) findLeftLocked() {
	type use struct {
		function string
		field    *types.Var
	}
	unlocks := make(map[use]bool) // has an entry for each use
	p.eachCall(func(call *ast.CallExpr, in function) {
		receiver, method := p.receiverOf(call)
		isUnlock := strings.HasSuffix(method, "Unlock")
		if !isUnlock && !strings.HasSuffix(method, "Lock") {
			return
		}
		_, steps := p.trace(receiver.root, receiver.steps, in, maxDepth)
		if len(steps) == 0 {
			return
		}
		u := use{in.name, steps[len(steps)-1].field.Origin()}
		unlocks[u] = unlocks[u] || isUnlock
	})
	p.leftLocked = make(map[*types.Var]bool)
	for u, unlocked := range unlocks {
		if !unlocked {
			p.leftLocked[u.field] = true
		}
	}
}

func declaration(pkg *types.Package, name string) callsite.Declaration {
	return callsite.Declaration{Path: pkg.Path(), Package: pkg.Name(), Name: name}
}

func fieldDeclaration(owner *types.Named, field *types.Var, suffix string) callsite.Declaration {
	return declaration(owner.Obj().Pkg(), owner.Obj().Name()+"."+field.Name()+suffix)
}

// nameSuffix is what a field adds to the name of the variable around it.
func nameSuffix(f *types.Var) string {
	if f.Embedded() {
		return ""
	}
	return "." + f.Name()
}
