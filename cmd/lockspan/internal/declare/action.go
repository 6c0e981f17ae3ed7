package declare

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
)

// action is one step of a function, as far as it bears on whether that is a wrapper.
type action struct {
	summary
	operand   string // the lock, as the source spells it
	callsBack bool   // it runs a function that was passed in
	setsField bool
}

// work is an action that may take long, such as a loop or a use of a channel.
var work = action{summary: summary{works: true}}

// actionList is in the order of the source, with the deferred actions last.
type actionList []action

func (list actionList) has(role callsite.Role, operand string) bool {
	return slices.ContainsFunc(list, func(a action) bool { return a.role == role && a.operand == operand })
}

// firstUnmatched returns the index of an action with this role, whose lock has none with the
// opposite one, or -1.
func (list actionList) firstUnmatched(role, opposite callsite.Role) int {
	return slices.IndexFunc(list, func(a action) bool { return a.role == role && !list.has(opposite, a.operand) })
}

// lastRelease returns an index, which is 0 if nothing is released.
func (list actionList) lastRelease() (last int) {
	for i, a := range list {
		if a.role == callsite.Releases {
			last = i
		}
	}
	return last
}

func (list actionList) works() bool {
	return slices.ContainsFunc(list, func(a action) bool { return a.works })
}

func (list actionList) setsField() bool {
	return slices.ContainsFunc(list, func(a action) bool { return a.setsField })
}

// actions returns those of a function's body, or of a deferred call in it.
func (z *summarizer) actions(body ast.Node, in function) (list actionList) {
	var deferred actionList
	returned := make(map[ast.Expr]bool)
	ast.Inspect(body, func(n ast.Node) (descend bool) {
		switch n := n.(type) {
		case *ast.FuncLit:
			return !returned[n] // one that is returned does not run here
		case *ast.ReturnStmt:
			for _, result := range n.Results {
				returned[result] = true
			}
		case *ast.DeferStmt:
			deferred = append(z.actions(n.Call, in), deferred...)
			if len(deferred) > 0 && deferred[0].role == callsite.Acquires && !deferred[0].returnsUnlock {
				deferred = append(deferred, work) // "defer mu.Lock()" is a slip, and its function is the one to name
			}
			return false
		case *ast.ForStmt, *ast.RangeStmt, *ast.GoStmt, *ast.SelectStmt, *ast.SendStmt:
			list = append(list, work)
		case *ast.UnaryExpr:
			if n.Op == token.ARROW {
				list = append(list, work)
			}
		case *ast.AssignStmt:
			for _, target := range n.Lhs {
				list = append(list, assignment(target))
			}
		case *ast.IncDecStmt:
			list = append(list, assignment(n.X))
		case *ast.CallExpr:
			if name, ok := n.Fun.(*ast.Ident); ok && name.Name == "panic" {
				return false
			}
			a := z.actionOf(n, in)
			list = append(list, a)
			if a.returnsUnlock && !returned[n] { // whoever is given the function calls it
				a.role = callsite.Releases
				list = append(list, a)
			}
			return a.role != callsite.Acquires && a.role != callsite.Releases // finding the lock is no work
		}
		return true
	})
	return append(list, deferred...)
}

// assignment takes a store in a collection for work, and one in a field for bookkeeping.
func assignment(target ast.Expr) action {
	switch target.(type) {
	case *ast.IndexExpr:
		return work
	case *ast.SelectorExpr:
		return action{setsField: true}
	}
	return action{}
}

func (z *summarizer) actionOf(call *ast.CallExpr, in function) (a action) {
	lock := z.possibleLock(call)
	switch callee := z.objectOf(call.Fun).(type) {
	case *types.Builtin:
		a.works = slices.Contains([]string{"append", "copy", "clear", "close"}, callee.Name())
	case *types.Var:
		a.callsBack = in.takes(callee)
		a.works = z.isFieldOrGlobal(callee)
	case *types.Func:
		a.summary = z.summaryOf(callee.Origin(), call, lock)
	}
	if a.role != callsite.NoRole && lock != nil {
		a.operand = types.ExprString(lock)
	}
	if a.role == callsite.RunsLocked {
		a.callsBack = z.passesCallback(call, in)
	}
	return a
}

// possibleLock returns where a call has its lock, if it has one: the receiver, or else the first argument.
func (z *summarizer) possibleLock(call *ast.CallExpr) ast.Expr {
	if selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok && z.info.Selections[selector] != nil {
		return selector.X
	}
	return nth(call.Args, 0)
}

// passesCallback reports whether call is given a function that is a parameter of its own function.
func (z *summarizer) passesCallback(call *ast.CallExpr, in function) bool {
	return slices.ContainsFunc(call.Args, func(argument ast.Expr) bool {
		v, isVariable := z.objectOf(argument).(*types.Var)
		return isVariable && in.takes(v) && z.signatureOf(argument) != nil
	})
}

// summaryOf goes by the name of a function whose source is not in the package.
func (z *summarizer) summaryOf(f *types.Func, call *ast.CallExpr, lock ast.Expr) summary {
	if body := z.bodies[f]; body != nil {
		return z.summarize(body)
	}
	if role := callsite.RoleByName(f.Name()); role != callsite.NoRole {
		return summary{role: role, field: z.fieldOf(lock)}
	}
	receiver, _ := z.receiverOf(call)
	endsWithFunction := len(call.Args) > 0 && z.signatureOf(call.Args[len(call.Args)-1]) != nil
	if endsWithFunction && isWrapperType(receiver.typ) {
		return summary{role: callsite.RunsLocked}
	}
	return summary{works: !isBookkeeping(f)}
}

// bookkeepingPackages are those whose functions keep counters and times.
var bookkeepingPackages = []string{
	"time", "sync/atomic", "runtime", "runtime/debug", "errors", "github.com/petermattis/goid",
}

func isBookkeeping(f *types.Func) bool {
	waits := strings.HasPrefix(f.Name(), "Sleep") || f.Name() == "Gosched"
	return !waits && f.Pkg() != nil && slices.Contains(bookkeepingPackages, f.Pkg().Path())
}
