package declare

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

// operand is a lock, or a value of a wrapper type, that a call uses. The source may leave out
// embedded fields, so it is an expression and the steps that lead on from there.
type operand struct {
	root  ast.Expr
	steps []step
	typ   types.Type
}

// step is a field on the way to a lock.
type step struct {
	owner types.Type // the struct
	field *types.Var
}

// stepsOf returns the first count fields that a selection passes through, and the type of the last.
func stepsOf(s *types.Selection, count int) (steps []step, last types.Type) {
	last = s.Recv()
	for _, index := range s.Index()[:count] {
		owner := referent(last)
		fields := fieldsOf(owner)
		if index >= len(fields) {
			return nil, nil
		}
		steps = append(steps, step{owner, fields[index]})
		last = fields[index].Type()
	}
	return steps, last
}

// receiverOf returns what a method is called on. For any other call, method is "".
func (p *Package) receiverOf(call *ast.CallExpr) (o operand, method string) {
	selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr)
	if !ok {
		return o, ""
	}
	s := p.info.Selections[selector]
	if s == nil || s.Kind() != types.MethodVal {
		return o, ""
	}
	steps, last := stepsOf(s, len(s.Index())-1) // the last index is the method's
	return operand{selector.X, steps, referent(last)}, selector.Sel.Name
}

// lockArguments returns the locks that a call is passed.
func (p *Package) lockArguments(call *ast.CallExpr) (operands []operand) {
	var parameters []types.Type
	if signature := p.signatureOf(call.Fun); signature != nil {
		parameters = typesIn(signature.Params())
	}
	for i, argument := range call.Args {
		t := referent(p.info.TypeOf(argument))
		switch {
		case isLock(t) || isWrapperType(t):
			operands = append(operands, operand{root: argument, typ: t})
		case i < len(parameters) && isLocker(parameters[i]):
			operands = append(operands, embeddedLock(argument, t)...)
		}
	}
	return operands
}

// embeddedLock returns the lock that makes a struct a Locker, if there is one.
func embeddedLock(root ast.Expr, t types.Type) []operand {
	for _, field := range fieldsOf(t) {
		if lock := referent(field.Type()); field.Embedded() && isLock(lock) {
			return []operand{{root, []step{{t, field}}, lock}}
		}
	}
	return nil
}

// trace follows an expression back to a variable, or to nil, and puts the fields that it passes
// before steps. An element of a collection goes by the collection's name. It looks through local
// variables that are only another name, as in mu := &s.mu, up to the given number of them.
func (p *Package) trace(e ast.Expr, steps []step, in function, aliases int) (*types.Var, []step) {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return p.trace(e.X, steps, in, aliases)
	case *ast.StarExpr:
		return p.trace(e.X, steps, in, aliases)
	case *ast.IndexExpr:
		return p.trace(e.X, steps, in, aliases)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return p.trace(e.X, steps, in, aliases)
		}
	case *ast.SelectorExpr:
		s := p.info.Selections[e]
		if s == nil { // another package's variable
			return p.trace(e.Sel, steps, in, aliases)
		}
		if s.Kind() == types.FieldVal {
			outer, _ := stepsOf(s, len(s.Index()))
			return p.trace(e.X, append(outer, steps...), in, aliases)
		}
	case *ast.Ident:
		v, _ := p.info.Uses[e].(*types.Var)
		isAlias := len(p.assigned[v]) == 1 && !p.declaresItsLocks(v) && !in.takes(v)
		if isAlias && aliases > 0 {
			return p.trace(p.assigned[v][0], steps, in, aliases-1)
		}
		return v, steps
	}
	return nil, steps
}

// declaresItsLocks reports whether a local variable is where its locks are made, and not
// another name for some.
func (p *Package) declaresItsLocks(v *types.Var) bool {
	if _, isStruct := underlying(withoutArrays(v.Type())).(*types.Struct); isStruct {
		return true
	}
	for _, value := range p.assigned[v] {
		if !p.isAllocation(value) {
			return false
		}
	}
	return len(p.assigned[v]) > 0
}

// isAllocation reports whether e is a literal, its address, or a call of new, make or a constructor
// of lockspan's.
func (p *Package) isAllocation(e ast.Expr) bool {
	if address, ok := e.(*ast.UnaryExpr); ok {
		e = address.X
	}
	switch e := e.(type) {
	case *ast.CompositeLit:
		return true
	case *ast.CallExpr:
		name := calleeName(e)
		constructsLock := strings.HasPrefix(name, "New") && isLock(referent(p.info.TypeOf(e)))
		return name == "new" || name == "make" || constructsLock
	}
	return false
}

// calleeName returns the bare name of the function that is called, or "".
func calleeName(call *ast.CallExpr) string {
	switch callee := call.Fun.(type) {
	case *ast.Ident:
		return callee.Name
	case *ast.SelectorExpr:
		return callee.Sel.Name
	}
	return ""
}

// findAssignments notes what is assigned to each local variable. A value that cannot be
// followed, such as a caller's argument, is nil.
func (p *Package) findAssignments() {
	p.assigned = make(map[*types.Var][]ast.Expr)
	for _, file := range p.files {
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.AssignStmt:
				for i, target := range n.Lhs {
					p.noteAssignment(target, nth(n.Rhs, i))
				}
			case *ast.ValueSpec:
				if len(n.Values) == 0 {
					continue
				}
				for i, name := range n.Names {
					p.noteAssignment(name, nth(n.Values, i))
				}
			case *ast.RangeStmt:
				p.noteAssignment(n.Value, n.X)
			case *ast.Field:
				for _, name := range n.Names {
					p.noteAssignment(name, nil)
				}
			}
		}
	}
}

func (p *Package) noteAssignment(target, value ast.Expr) {
	name, ok := target.(*ast.Ident)
	if !ok {
		return
	}
	if v, ok := p.info.ObjectOf(name).(*types.Var); ok && isLocal(v) {
		p.assigned[v] = append(p.assigned[v], value)
	}
}

func isLocal(v *types.Var) bool {
	return v.Parent() != nil && v.Pkg() != nil && v.Parent() != v.Pkg().Scope()
}

// nth returns nil past the end, as for the second result of a call.
func nth(values []ast.Expr, i int) ast.Expr {
	if i < len(values) {
		return values[i]
	}
	return nil
}
