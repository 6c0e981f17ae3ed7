package declare

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/naming"
)

// step is a field on the way to a lock.
type step struct {
	owner types.Type
	field *types.Var
}

// operand is a lock or wrapper that a call uses: the steps lead to it from root.
type operand struct {
	root  ast.Expr
	steps []step
	kind  types.Type
}

func stepsOf(s *types.Selection, count int) (steps []step, last types.Type) {
	last = s.Recv()
	for _, index := range s.Index()[:count] {
		owner := referent(last)
		fields := fieldsOf(owner)
		if index >= len(fields) {
			return nil, nil
		}
		steps, last = append(steps, step{owner, fields[index]}), fields[index].Type()
	}
	return steps, last
}

// receiverOf returns what a method is called on, with any embedded fields spelt out.
func (p *Package) receiverOf(call *ast.CallExpr) (o operand, method string) {
	selector, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr)
	if !ok {
		return o, ""
	}
	s := p.info.Selections[selector]
	if s == nil || s.Kind() != types.MethodVal {
		return o, ""
	}
	steps, last := stepsOf(s, len(s.Index())-1)
	return operand{selector.X, steps, referent(last)}, selector.Sel.Name
}

// siteOf describes a call that may take a lock, which is its receiver or an argument.
func (p *Package) siteOf(call *ast.CallExpr, in function) (site naming.Site, ok bool) {
	var operands []operand
	receiver, method := p.receiverOf(call)
	switch _, locker := underlying(receiver.kind).(*types.Interface); {
	case strings.HasSuffix(method, "Unlock") || method == "RLocker":
		return site, false
	case isLock(receiver.kind) || locker && (method == "Lock" || method == "RLock"):
		return p.name(receiver, in), true
	case isWrapper(receiver.kind):
		operands = append(operands, receiver)
	}
	if callee := p.info.Types[call.Fun]; callee.IsType() || callee.IsBuiltin() {
		return site, false
	}
	signature, _ := underlying(p.info.TypeOf(call.Fun)).(*types.Signature)
	for i, argument := range call.Args {
		if t := referent(p.info.TypeOf(argument)); isLock(t) || isWrapper(t) {
			operands = append(operands, operand{root: argument, kind: t})
		} else if signature != nil && i < signature.Params().Len() && isLocker(signature.Params().At(i).Type()) {
			operands = append(operands, embeddedLock(argument, t)...)
		}
	}
	if len(operands) == 1 {
		site = p.name(operands[0], in)
	}
	return site, len(operands) > 0
}

func isLocker(t types.Type) bool {
	n := named(t)
	return n != nil && n.Obj().Name() == "Locker"
}

// embeddedLock returns the lock that makes a struct a Locker, if there is one.
func embeddedLock(root ast.Expr, t types.Type) []operand {
	for _, field := range fieldsOf(t) {
		if kind := referent(field.Type()); field.Embedded() && isLock(kind) {
			return []operand{{root, []step{{t, field}}, kind}}
		}
	}
	return nil
}

// name works outwards from the lock, to the first named struct that is no wrapper,
// or else to the variable.
func (p *Package) name(o operand, in function) naming.Site {
	site := naming.Site{Cond: isCond(o.kind)}
	variable, steps := p.trace(o.root, o.steps, in, maxDepth)
	var fields string
	for _, s := range slices.Backward(steps) {
		switch owner := named(s.owner); {
		case owner == nil:
			fields = ownName(s.field) + fields
		case isLock(owner): // a Cond's L, which is declared elsewhere
			return naming.Site{}
		case isWrapper(owner):
			if !site.Loose {
				site.Lock, site.Loose = declaration(owner.Obj().Pkg(), owner.Obj().Name()+"."+s.field.Name()+fields), true
			}
			if !p.isMainLock(s) {
				fields = "." + s.field.Name() + fields
			}
		default:
			site.Lock, site.Loose = declaration(owner.Obj().Pkg(), owner.Obj().Name()+"."+s.field.Name()+fields), false
			return site
		}
	}
	switch {
	case variable == nil:
	case variable.Parent() == variable.Pkg().Scope():
		site.Lock, site.Loose = declaration(variable.Pkg(), variable.Name()+fields), false
	case in.takes(variable):
		site.Passed, site.Part = true, fields
	case p.isNew(variable):
		site.Lock, site.Loose = declaration(p.types, in.name+"."+variable.Name()+fields), false
	}
	return site
}

// isMainLock reports whether a wrapper's field is the lock that it stands for, and
// not one for its own bookkeeping.
func (p *Package) isMainLock(s step) bool {
	locks := lockFields(s.owner)
	if len(locks) > 1 {
		locks = slices.DeleteFunc(locks, func(f *types.Var) bool { return !p.kept[f.Origin()] })
	}
	return len(locks) == 1 && locks[0].Origin() == s.field.Origin()
}

// trace follows an expression back to a variable, or to nil. An element of a
// collection goes by the collection's name.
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
		if s == nil {
			return p.trace(e.Sel, steps, in, aliases)
		}
		if s.Kind() == types.FieldVal {
			outer, _ := stepsOf(s, len(s.Index()))
			return p.trace(e.X, append(outer, steps...), in, aliases)
		}
	case *ast.Ident:
		v, _ := p.info.Uses[e].(*types.Var)
		if sources := p.sources[v]; len(sources) == 1 && aliases > 0 && !p.isNew(v) && !in.takes(v) {
			return p.trace(sources[0], steps, in, aliases-1)
		}
		return v, steps
	}
	return nil, steps
}

// isNew reports whether a local variable is where its locks are declared, and not
// another name for some.
func (p *Package) isNew(v *types.Var) bool {
	if _, isStruct := underlying(withoutArrays(v.Type())).(*types.Struct); isStruct {
		return true
	}
	sources := p.sources[v]
	return len(sources) > 0 && !slices.ContainsFunc(sources, func(e ast.Expr) bool {
		if address, ok := e.(*ast.UnaryExpr); ok {
			e = address.X
		}
		call, isCall := e.(*ast.CallExpr)
		_, isLiteral := e.(*ast.CompositeLit)
		return !isLiteral && (!isCall || !p.makes(call))
	})
}

// makes reports whether call is of new, make, or a constructor of lockspan's.
func (p *Package) makes(call *ast.CallExpr) bool {
	name, _ := call.Fun.(*ast.Ident)
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	return name != nil && (name.Name == "new" || name.Name == "make" || strings.HasPrefix(name.Name, "New") && isLock(referent(p.info.TypeOf(call))))
}

// findSources notes what is assigned to each local variable. A source that cannot be
// followed, such as a caller's argument, is nil.
func (p *Package) findSources() {
	p.sources = make(map[*types.Var][]ast.Expr)
	note := func(target, source ast.Expr) {
		if name, ok := target.(*ast.Ident); ok {
			if v, ok := p.info.ObjectOf(name).(*types.Var); ok && v.Parent() != nil && v.Pkg() != nil && v.Parent() != v.Pkg().Scope() {
				p.sources[v] = append(p.sources[v], source)
			}
		}
	}
	nth := func(values []ast.Expr, i int) ast.Expr {
		if i < len(values) {
			return values[i]
		}
		return nil
	}
	for _, file := range p.files {
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.AssignStmt:
				for i, target := range n.Lhs {
					note(target, nth(n.Rhs, i))
				}
			case *ast.ValueSpec:
				for i := 0; len(n.Values) > 0 && i < len(n.Names); i++ {
					note(n.Names[i], nth(n.Values, i))
				}
			case *ast.RangeStmt:
				note(n.Value, n.X)
			case *ast.Field:
				for _, name := range n.Names {
					note(name, nil)
				}
			}
		}
	}
}

// findKept notes the fields that some function locks and does not unlock.
func (p *Package) findKept() {
	type use struct {
		in    string
		field *types.Var
	}
	locked, unlocked := make(map[use]bool), make(map[use]bool)
	p.eachCall(func(call *ast.CallExpr, in function) {
		receiver, method := p.receiverOf(call)
		if !strings.HasSuffix(method, "Lock") && !strings.HasSuffix(method, "Unlock") {
			return
		}
		if _, steps := p.trace(receiver.root, receiver.steps, in, maxDepth); len(steps) > 0 {
			u := use{in.name, steps[len(steps)-1].field.Origin()}
			locked[u], unlocked[u] = true, unlocked[u] || strings.HasSuffix(method, "Unlock")
		}
	})
	p.kept = make(map[*types.Var]bool)
	for u := range locked {
		p.kept[u.field] = p.kept[u.field] || !unlocked[u]
	}
}
