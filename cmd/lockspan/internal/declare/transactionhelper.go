package declare

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
)

// A lender takes a transaction or a connection for its caller, and so stands for it. Either
// it returns what it took, or it runs its caller's function with it, as WithTx(func…) does.

var (
	lentTypes = regexp.MustCompile(`(Tx|Txn|Transaction|Rows|Conn|Snapshot)$`)

	// Such as WithTx, inReadTxn, execTx and RunInTransaction, but not saveInTx or ListTransactions.
	lenderNames = regexp.MustCompile(`(?i)(^|^do|run|exec|execute)(with|within|in)?(new|db|read|readonly|write)?` +
		`(tx|txn|transact|transaction|transactional|conn|connection)(context|ctx)?$`)

	endingNames = regexp.MustCompile(`(?i)commit|rollback|abort|discard|close|release`)
)

// lends reports whether f returns a transaction or the like, which its caller must end.
func (p *Package) lends(f *ast.FuncDecl) bool {
	if f.Type.Results == nil || len(f.Type.Results.List) == 0 {
		return false
	}
	result := p.info.TypeOf(f.Type.Results.List[0].Type)
	return hasLentName(result) || isUnscannedRow(result)
}

// isUnscannedRow tells a sql.Row, which keeps its connection until it is scanned, from a row of data.
func isUnscannedRow(t types.Type) bool {
	n := named(referent(t))
	return n != nil && n.Obj().Name() == "Row" && types.NewMethodSet(t).Lookup(nil, "Scan") != nil
}

// lendingCalls returns the calls by which f takes a transaction for a function that it is
// passed, or hands that function on. Whatever else f takes, it answers for itself. There are
// none if f does work of its own in the transaction, since that may be the slow part.
func (p *Package) lendingCalls(f *ast.FuncDecl) (calls []*ast.CallExpr) {
	callback := p.borrowerOf(f)
	if callback == nil {
		return nil
	}
	closureEnd := f.Pos()
	for n := range ast.Preorder(f.Body) {
		switch n := n.(type) {
		case *ast.FuncLit:
			closureEnd = max(closureEnd, n.End())
		case *ast.CallExpr:
			switch {
			case p.objectOf(n.Fun) == callback:
			case slices.ContainsFunc(p.resultsOf(n), isLent) || p.passes(n, callback):
				if n.Pos() >= closureEnd {
					calls = append(calls, n)
				} else { // a closure's caller may be a loop that retries, and a stack shows no more than the line
					calls = slices.DeleteFunc(calls, func(outer *ast.CallExpr) bool { return p.lineOf(outer.Lparen) == p.lineOf(n.Lparen) })
				}
			case p.worksInTransaction(n):
				return nil
			}
		}
	}
	return calls
}

// borrowerOf returns the parameter that f runs in a transaction, going by f's name or by
// what that function takes, or nil.
func (p *Package) borrowerOf(f *ast.FuncDecl) types.Object {
	for _, field := range f.Type.Params.List {
		callback, ok := underlying(p.info.TypeOf(field.Type)).(*types.Signature)
		if ok && len(field.Names) > 0 && (lenderNames.MatchString(f.Name.Name) || slices.ContainsFunc(typesIn(callback.Params()), isLent)) {
			return p.info.Defs[field.Names[0]]
		}
	}
	return nil
}

// passes reports whether call is given the callback, or a closure that uses it.
func (p *Package) passes(call *ast.CallExpr, callback types.Object) bool {
	return slices.ContainsFunc(call.Args, func(argument ast.Expr) bool {
		if _, isFunction := underlying(p.info.TypeOf(argument)).(*types.Signature); !isFunction {
			return false
		}
		for n := range ast.Preorder(argument) {
			if name, ok := n.(*ast.Ident); ok && p.info.Uses[name] == callback {
				return true
			}
		}
		return false
	})
}

// worksInTransaction reports whether call uses a transaction, other than to end it. A function
// that is given one and cannot fail only wraps it.
func (p *Package) worksInTransaction(call *ast.CallExpr) bool {
	if callee := p.objectOf(call.Fun); callee != nil && endingNames.MatchString(callee.Name()) {
		return false
	}
	if method, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok && isLent(p.info.TypeOf(method.X)) {
		return true
	}
	return slices.Contains(p.resultsOf(call), types.Universe.Lookup("error").Type()) &&
		slices.ContainsFunc(call.Args, func(argument ast.Expr) bool { return isLent(p.info.TypeOf(argument)) })
}

func (p *Package) resultsOf(call *ast.CallExpr) []types.Type {
	if callee, ok := underlying(p.info.TypeOf(call.Fun)).(*types.Signature); ok {
		return typesIn(callee.Results())
	}
	return nil
}

func typesIn(tuple *types.Tuple) (list []types.Type) {
	for i := range tuple.Len() {
		list = append(list, tuple.At(i).Type())
	}
	return list
}

func hasLentName(t types.Type) bool {
	n := named(referent(t))
	return n != nil && lentTypes.MatchString(n.Obj().Name())
}

// isLent tells a database's transaction from a bank's: it has a method that ends it.
func isLent(t types.Type) bool {
	if !hasLentName(t) {
		return false
	}
	methods := types.NewMethodSet(t)
	for i := range methods.Len() {
		if endingNames.MatchString(methods.At(i).Obj().Name()) {
			return true
		}
	}
	return false
}
