package declare

import (
	"go/ast"
	"go/token"
	"go/types"
	"path"
	"slices"
	"strings"
)

// A swapped lock is larger than sync's, and has other fields. Go's type system hides that, so it
// can matter only where a type that has a lock leaves the type system: through package unsafe,
// assembly or go:linkname.

// LayoutUse is a place where a package may rely on the layout of sync's locks.
type LayoutUse struct {
	Why string // such as "cache.go:14 casts a type that has a lock"

	// Own means that the package declares the lock, so that leaving it unswapped is the cure.
	Own bool

	// Sure means that the lock is read as something else, and does not merely pass by.
	Sure bool
}

// LayoutUses returns all such places. isUnswapped reports whether another package has sync's own locks.
func (p *Package) LayoutUses(isUnswapped func(path string) bool) []LayoutUse {
	return slices.Concat(p.casts(), p.measurements(), p.assemblyFunctions(), p.linknames(isUnswapped))
}

// layoutUse returns one use, or none if there are no locks.
func (p *Package) layoutUse(at token.Pos, what string, locks lockOwners) []LayoutUse {
	if locks == 0 {
		return nil
	}
	return []LayoutUse{{Why: p.place(at) + " " + what, Own: locks&thisPackage != 0}}
}

// casts finds the conversions to and from unsafe.Pointer.
func (p *Package) casts() (found []LayoutUse) {
	const what = "casts a type that has a lock"
	seen := make(map[ast.Expr]bool) // as a part of an expression that has been judged
	for _, file := range p.files {
		for n := range ast.Preorder(file) {
			e, ok := n.(ast.Expr)
			if !ok || seen[e] {
				continue
			}
			// To compare two addresses, as for an order of locking, does not depend on the layout.
			if comparison, ok := e.(*ast.BinaryExpr); ok && comparison.Op.Precedence() == token.EQL.Precedence() {
				seen[p.address(comparison.X)] = true
				seen[p.address(comparison.Y)] = true
			}
			operand := p.converted(e)
			from := p.unsafeSource(operand)
			to := pointee(p.info.TypeOf(e))
			switch {
			case from != nil && to != nil: // (*To)(unsafe.Pointer(from))
				seen[operand] = true
				found = append(found, p.directCast(e, from, to)...)
			case p.isUnsafePointer(operand) && to != nil: // (*To)(pointer)
				found = append(found, p.layoutUse(e.Pos(), what, p.locksBehind(to))...)
			case p.unsafeSource(e) != nil: // unsafe.Pointer(from)
				found = append(found, p.layoutUse(e.Pos(), what, p.locksBehind(p.unsafeSource(e)))...)
			}
		}
	}
	return found
}

// directCast judges (*To)(unsafe.Pointer(from)), of which both sides are known.
func (p *Package) directCast(cast ast.Expr, from, to types.Type) []LayoutUse {
	source, target := p.locksBehind(from), p.locksBehind(to)
	switch {
	case beginsWith(from, to), source|target == 0:
		return nil
	case source == otherPackage && target != 0, target == otherPackage && source != 0:
		return nil // a copy of another package's swapped type, which must be swapped as that is
	}
	own := (source|target)&thisPackage != 0
	return []LayoutUse{{Why: p.place(cast.Pos()) + " looks inside a lock", Own: own, Sure: true}}
}

// beginsWith reports whether the address of a whole is that of a part.
func beginsWith(whole, part types.Type) bool {
	if types.IdenticalIgnoreTags(whole.Underlying(), part.Underlying()) {
		return true
	}
	fields := fieldsOf(whole)
	return len(fields) > 0 && !hasNewLayout(whole) && beginsWith(fields[0].Type(), part)
}

// address returns e without a conversion to uintptr.
func (p *Package) address(e ast.Expr) ast.Expr {
	e = ast.Unparen(e)
	if operand := p.converted(e); p.isUnsafePointer(operand) && pointee(p.info.TypeOf(e)) == nil {
		return operand
	}
	return e
}

// converted returns the operand of e if that is a conversion, or else nil.
func (p *Package) converted(e ast.Expr) ast.Expr {
	if call, ok := e.(*ast.CallExpr); ok && len(call.Args) == 1 && p.info.Types[call.Fun].IsType() {
		return ast.Unparen(call.Args[0])
	}
	return nil
}

func (p *Package) isUnsafePointer(e ast.Expr) bool {
	return e != nil && underlying(p.info.TypeOf(e)) == types.Typ[types.UnsafePointer]
}

// unsafeSource returns T if e converts a *T to an unsafe.Pointer, or else nil.
func (p *Package) unsafeSource(e ast.Expr) types.Type {
	if operand := p.converted(e); operand != nil && p.isUnsafePointer(e) {
		return pointee(p.info.TypeOf(operand))
	}
	return nil
}

var measuringBuiltins = []string{"Sizeof", "Offsetof", "Alignof"}

// measurements finds the calls of those functions of package unsafe.
func (p *Package) measurements() (found []LayoutUse) {
	p.eachCall(func(call *ast.CallExpr, _ function) {
		builtin, ok := p.objectOf(call.Fun).(*types.Builtin)
		if !ok || len(call.Args) != 1 || !slices.Contains(measuringBuiltins, builtin.Name()) {
			return
		}
		measured := p.info.TypeOf(call.Args[0])
		if field, ok := ast.Unparen(call.Args[0]).(*ast.SelectorExpr); ok && builtin.Name() == "Offsetof" {
			measured = referent(p.info.TypeOf(field.X))
		}
		found = append(found, p.layoutUse(call.Pos(), "measures a type that has a lock", p.locksIn(measured))...)
	})
	return found
}

// assemblyFunctions finds the functions that have no body in Go.
func (p *Package) assemblyFunctions() (found []LayoutUse) {
	linked := p.linkedNames()
	for _, file := range p.files {
		for _, decl := range file.Decls {
			f, ok := decl.(*ast.FuncDecl)
			if ok && f.Body == nil && linked[f.Name.Name] == "" {
				locks := p.locksBehind(p.info.TypeOf(f.Name))
				found = append(found, p.layoutUse(f.Pos(), "shares a lock with assembly", locks)...)
			}
		}
	}
	return found
}

// linknames finds what is declared a second time, in a package whose locks are not swapped.
func (p *Package) linknames(isUnswapped func(path string) bool) (found []LayoutUse) {
	linked := p.linkedNames()
	for _, name := range p.types.Scope().Names() {
		if other := linked[name]; other != "" && other != p.types.Path() && isUnswapped(other) {
			object := p.types.Scope().Lookup(name)
			locks := p.locksBehind(object.Type())
			found = append(found, p.layoutUse(object.Pos(), "shares a lock with package "+other, locks)...)
		}
	}
	return found
}

// linkedNames returns the package to which go:linkname ties each name.
func (p *Package) linkedNames() map[string]string {
	linked := make(map[string]string)
	for _, file := range p.files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if words := strings.Fields(comment.Text); len(words) == 3 && words[0] == "//go:linkname" {
					directory, symbol := path.Split(words[2])
					last, _, _ := strings.Cut(symbol, ".")
					linked[words[1]] = directory + strings.ReplaceAll(last, "%2e", ".")
				}
			}
		}
	}
	return linked
}

// lockOwners is a set that says who declares the swapped locks of a type. It is 0 if there are none.
type lockOwners int

const (
	thisPackage lockOwners = 1 << iota
	otherPackage
)

// locksIn finds the locks that are a part of a t.
func (p *Package) locksIn(t types.Type) (owners lockOwners) {
	if hasNewLayout(t) {
		return thisPackage
	}
	if array, ok := underlying(t).(*types.Array); ok && array.Len() > 0 {
		return p.locksIn(array.Elem())
	}
	for _, field := range fieldsOf(t) {
		if inner := p.locksIn(field.Type()); field.Pkg() == p.types {
			owners |= inner
		} else if inner != 0 {
			owners |= otherPackage
		}
	}
	return owners
}

// locksBehind also finds the package's own locks that a t points to. A copy of another
// package's struct may point to further copies, which are never cast themselves.
func (p *Package) locksBehind(t types.Type) lockOwners {
	owners := p.locksIn(t)
	seen := make(map[types.Type]bool)
	var visit func(t types.Type)
	visit = func(t types.Type) {
		owners |= p.locksIn(t) & thisPackage
		declared := t
		if n := named(t); n != nil {
			declared = n.Origin() // its instances may have no end
			for i := range n.TypeArgs().Len() {
				visit(n.TypeArgs().At(i))
			}
		}
		if seen[declared] {
			return
		}
		seen[declared] = true
		if element := elementOf(t); element != nil {
			visit(element)
		}
		for _, field := range fieldsOf(t) {
			if field.Pkg() == p.types {
				visit(field.Type())
			}
		}
	}
	visit(t)
	if signature, ok := t.(*types.Signature); ok {
		for _, part := range slices.Concat(typesIn(signature.Params()), typesIn(signature.Results())) {
			visit(part)
		}
		if receiver := signature.Recv(); receiver != nil {
			visit(receiver.Type())
		}
	}
	return owners
}

// hasNewLayout reports whether t is a swapped mutex, or is defined as one. A Cond is as sync's.
func hasNewLayout(t types.Type) bool {
	fields := fieldsOf(t)
	return len(fields) > 0 && fields[0].Pkg() != nil && fields[0].Pkg().Path() == StandIn && !isCond(t)
}
