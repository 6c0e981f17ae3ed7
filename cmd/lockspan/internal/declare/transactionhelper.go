package declare

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
)

// A transaction helper takes a transaction for its caller, so a report names the caller. Either it
// returns what it took, or it runs its caller's function with it, as WithTx(func…) does. Here a
// connection, rows and a snapshot count as transactions too.

var (
	transactionTypeName = regexp.MustCompile(`(Tx|Txn|Transaction|Rows|Conn|Snapshot)$`)

	// Such as WithTx, inReadTxn, execTx and RunInTransaction, but not saveInTx or ListTransactions.
	helperName = regexp.MustCompile(`(?i)(^|^do|run|exec|execute)(with|within|in)?(new|db|read|readonly|write)?` +
		`(tx|txn|transact|transaction|transactional|conn|connection)(context|ctx)?$`)

	// The functions that end a transaction.
	endingName = regexp.MustCompile(`(?i)commit|rollback|abort|discard|close|release`)
)

// returnsTransaction reports whether f's first result is one, which its caller must end.
func (p *Package) returnsTransaction(f *ast.FuncDecl) bool {
	if f.Type.Results == nil || len(f.Type.Results.List) == 0 {
		return false
	}
	result := p.info.TypeOf(f.Type.Results.List[0].Type)
	return hasTransactionName(result) || isUnscannedRow(result)
}

// isUnscannedRow tells a sql.Row, which keeps its connection until it is scanned, from a row of data.
func isUnscannedRow(t types.Type) bool {
	n := named(referent(t))
	return n != nil && n.Obj().Name() == "Row" && types.NewMethodSet(t).Lookup(nil, "Scan") != nil
}

// helperCalls returns the calls by which f takes a transaction for a function that it is
// passed, or hands that function on. Whatever else f takes, it answers for itself. There are
// none if f does work of its own in the transaction, since that may be the slow part.
func (p *Package) helperCalls(f *ast.FuncDecl) (calls []*ast.CallExpr) {
	callback := p.transactionCallback(f)
	if callback == nil {
		return nil
	}
	closureEnd := f.Pos() // of the closures that have been entered so far
	for n := range ast.Preorder(f.Body) {
		if closure, ok := n.(*ast.FuncLit); ok {
			closureEnd = max(closureEnd, closure.End())
		}
		call, ok := n.(*ast.CallExpr)
		if !ok || p.objectOf(call.Fun) == callback {
			continue
		}
		helps := slices.ContainsFunc(p.resultsOf(call), isTransaction) || p.passes(call, callback)
		inClosure := call.Pos() < closureEnd
		switch {
		case helps && !inClosure:
			calls = append(calls, call)
		case helps:
			// A closure's caller may be a loop that retries, so this call does not count. A stack
			// shows no more than the line, so neither can another on the same line.
			at := p.lineOf(call.Lparen)
			calls = slices.DeleteFunc(calls, func(outer *ast.CallExpr) bool { return p.lineOf(outer.Lparen) == at })
		case p.worksInTransaction(call):
			return nil
		}
	}
	return calls
}

// transactionCallback returns the parameter that f runs in a transaction, or nil. It goes by f's
// name, or by what that parameter takes.
func (p *Package) transactionCallback(f *ast.FuncDecl) types.Object {
	for _, parameter := range f.Type.Params.List {
		callback := p.signatureOf(parameter.Type)
		if callback == nil || len(parameter.Names) == 0 {
			continue
		}
		if helperName.MatchString(f.Name.Name) || slices.ContainsFunc(typesIn(callback.Params()), isTransaction) {
			return p.info.Defs[parameter.Names[0]]
		}
	}
	return nil
}

// passes reports whether call is given the callback, or a closure that uses it.
func (p *Package) passes(call *ast.CallExpr, callback types.Object) bool {
	for _, argument := range call.Args {
		if p.signatureOf(argument) == nil {
			continue
		}
		for n := range ast.Preorder(argument) {
			if name, ok := n.(*ast.Ident); ok && p.info.Uses[name] == callback {
				return true
			}
		}
	}
	return false
}

// worksInTransaction reports whether call uses a transaction, other than to end it. A function
// that is given one and cannot fail only wraps it.
func (p *Package) worksInTransaction(call *ast.CallExpr) bool {
	if callee := p.objectOf(call.Fun); callee != nil && endingName.MatchString(callee.Name()) {
		return false
	}
	hasTransaction := func(e ast.Expr) bool { return isTransaction(p.info.TypeOf(e)) }
	if method, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr); ok && hasTransaction(method.X) {
		return true
	}
	canFail := slices.Contains(p.resultsOf(call), types.Universe.Lookup("error").Type())
	return canFail && slices.ContainsFunc(call.Args, hasTransaction)
}

func (p *Package) resultsOf(call *ast.CallExpr) []types.Type {
	if callee := p.signatureOf(call.Fun); callee != nil {
		return typesIn(callee.Results())
	}
	return nil
}

func hasTransactionName(t types.Type) bool {
	n := named(referent(t))
	return n != nil && transactionTypeName.MatchString(n.Obj().Name())
}

// isTransaction tells a database's transaction from a bank's: it has a method that ends it.
func isTransaction(t types.Type) bool {
	if !hasTransactionName(t) {
		return false
	}
	methods := types.NewMethodSet(t)
	for i := range methods.Len() {
		if endingName.MatchString(methods.At(i).Obj().Name()) {
			return true
		}
	}
	return false
}
