package declare

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// TransactionLock is a statement that takes a lock for its function's caller, as bbolt's beginTx does.
type TransactionLock struct {
	Lock      ast.Expr
	Call      *ast.CallExpr
	IsPointer bool
	Shared    bool
}

// TransactionLocks returns the locks that begin a transaction: their function returns one, does not
// unlock them on its main path, and has a counterpart in the package that only unlocks.
func (p *Package) TransactionLocks() (keeps []TransactionLock) {
	givenBack := p.read().givenBack
	for _, f := range p.functions() {
		if !p.lends(f) {
			continue
		}
		for i, statement := range f.Body.List {
			expression, ok := statement.(*ast.ExprStmt)
			if !ok {
				continue
			}
			k, field, method := p.lockCall(expression.X)
			if (method == "Lock" || method == "RLock") && givenBack[field] && !p.unlocksOnMainPath(f.Body.List[i:], field) {
				keeps = append(keeps, k)
			}
		}
	}
	return keeps
}

func (p *Package) unlocksOnMainPath(statements []ast.Stmt, field types.Object) bool {
	return slices.ContainsFunc(statements, func(statement ast.Stmt) bool {
		if _, conditional := statement.(*ast.IfStmt); conditional {
			return false
		}
		for n := range ast.Preorder(statement) {
			call, _ := n.(*ast.CallExpr)
			if call == nil {
				continue
			}
			_, other, _ := p.lockCall(call)
			if _, method := p.receiverOf(call); strings.Contains(strings.ToLower(method), "unlock") && (other == nil || other == field) {
				return true
			}
		}
		return false
	})
}

// lockCall recognizes x.field.Method(), where the field is a swapped mutex.
func (p *Package) lockCall(n ast.Node) (k TransactionLock, field types.Object, method string) {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return k, nil, ""
	}
	receiver, method := p.receiverOf(call)
	selector, ok := receiver.root.(*ast.SelectorExpr)
	if !ok || len(receiver.steps) > 0 || !isSwapped(receiver.kind) || isCond(receiver.kind) || p.lineOf(call.Pos()) != p.lineOf(call.End()) {
		return k, nil, ""
	}
	return TransactionLock{selector, call, pointee(p.info.TypeOf(selector)) != nil, method == "RLock"}, p.fieldOf(selector), method
}

func (p *Package) functions() (functions []*ast.FuncDecl) {
	for _, file := range p.files {
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && f.Body != nil {
				functions = append(functions, f)
			}
		}
	}
	return functions
}
