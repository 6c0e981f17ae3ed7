package declare

import (
	"go/ast"
	"go/types"
	"strings"
)

// TransactionLock is a call that takes a lock for the length of a transaction, as bbolt's beginTx
// does. The hold outlasts the function, so it is the caller who answers for it.
type TransactionLock struct {
	Call      *ast.CallExpr
	Lock      ast.Expr // the call's receiver
	IsPointer bool     // that is a pointer to the lock
	Shared    bool     // the method is RLock
}

// TransactionLocks returns them in the order of the source. A call counts if its function returns
// a transaction, does not unlock on its main path, and has a counterpart in the package that only unlocks.
func (p *Package) TransactionLocks() (locks []TransactionLock) {
	releasedAlone := p.summarizeAll().releasedAlone
	for _, f := range p.functions() {
		if !p.returnsTransaction(f) {
			continue
		}
		for i, statement := range f.Body.List {
			expression, ok := statement.(*ast.ExprStmt)
			if !ok {
				continue
			}
			call, ok := expression.X.(*ast.CallExpr)
			if !ok {
				continue
			}
			lock, method := p.mutexFieldCall(call)
			if method != "Lock" && method != "RLock" {
				continue
			}
			field := p.fieldOf(lock)
			if releasedAlone[field] && !p.unlocksOnMainPath(f.Body.List[i:], field) {
				isPointer := pointee(p.info.TypeOf(lock)) != nil
				locks = append(locks, TransactionLock{Call: call, Lock: lock, IsPointer: isPointer, Shared: method == "RLock"})
			}
		}
	}
	return locks
}

// unlocksOnMainPath passes over if statements, which are taken to handle errors.
func (p *Package) unlocksOnMainPath(statements []ast.Stmt, field types.Object) bool {
	for _, statement := range statements {
		if _, conditional := statement.(*ast.IfStmt); conditional {
			continue
		}
		for n := range ast.Preorder(statement) {
			if call, ok := n.(*ast.CallExpr); ok && p.mayUnlock(call, field) {
				return true
			}
		}
	}
	return false
}

// mayUnlock is true of any method with "unlock" in its name, unless it plainly unlocks another field.
func (p *Package) mayUnlock(call *ast.CallExpr, field types.Object) bool {
	if _, method := p.receiverOf(call); !strings.Contains(strings.ToLower(method), "unlock") {
		return false
	}
	lock, _ := p.mutexFieldCall(call)
	unlocked := p.fieldOf(lock)
	return unlocked == nil || unlocked == field
}

// mutexFieldCall recognizes x.field.Method() on one line, where the field is a swapped mutex.
// For any other call it returns nil and "".
func (p *Package) mutexFieldCall(call *ast.CallExpr) (lock ast.Expr, method string) {
	receiver, method := p.receiverOf(call)
	_, isSelector := receiver.root.(*ast.SelectorExpr)
	isMutex := isSwapped(receiver.typ) && !isCond(receiver.typ)
	isEmbedded := len(receiver.steps) > 0
	onOneLine := p.lineOf(call.Pos()) == p.lineOf(call.End())
	if !isSelector || !isMutex || isEmbedded || !onOneLine {
		return nil, ""
	}
	return receiver.root, method
}
