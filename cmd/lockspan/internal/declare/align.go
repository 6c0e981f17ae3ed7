package declare

import (
	"go/ast"
	"go/types"
	"slices"
)

// On a 32-bit target, sync/atomic's functions panic unless a 64-bit number is aligned to 8 bytes,
// and it is for the program to lay out its structs so. Sync's locks are aligned to 4 bytes and
// ours to 8, so a swap can move whatever follows a lock by 4.

// Misaligns says why a swap could move a 64-bit number on such a target, or returns "".
// Any may be used atomically, since its address can be passed on.
func (p *Package) Misaligns() string {
	for _, file := range p.files {
		for n := range ast.Preorder(file) {
			if literal, ok := n.(*ast.StructType); ok && hasNumberAfterLock(p.info.TypeOf(literal)) {
				return p.place(n.Pos()) + " has a 64-bit field that could lose its alignment"
			}
		}
	}
	if p.types.Name() == "main" {
		return ""
	}
	// When an importer is compiled, it is too late to leave this package alone. A type that
	// has an atomic.Int64 is aligned to 8 with either lock, and moves nothing around it.
	for _, name := range p.types.Scope().Names() {
		t, ok := p.types.Scope().Lookup(name).(*types.TypeName)
		if ok && t.Exported() && hasPart(t.Type(), hasNewLayout) && !hasPart(t.Type(), isAtomic64) {
			return p.place(t.Pos()) + " exports a type that could move an importer's 64-bit fields"
		}
	}
	return ""
}

func hasNumberAfterLock(t types.Type) bool {
	fields := fieldsOf(t)
	first := slices.IndexFunc(fields, func(f *types.Var) bool { return hasPart(f.Type(), hasNewLayout) })
	if first < 0 {
		return false
	}
	return slices.ContainsFunc(fields[first:], func(f *types.Var) bool { return hasPart(f.Type(), isBareNumber) })
}

// hasPart reports whether t is or contains a type that matches. It does not look into a swapped
// lock, nor into an atomic number.
func hasPart(t types.Type, matches func(types.Type) bool) bool {
	t = withoutArrays(t)
	if matches(t) {
		return true
	}
	if hasNewLayout(t) || isAtomic64(t) {
		return false
	}
	return slices.ContainsFunc(fieldsOf(t), func(f *types.Var) bool { return hasPart(f.Type(), matches) })
}

// isBareNumber reports whether t may be a 64-bit number that the compiler does not align.
func isBareNumber(t types.Type) bool {
	if isTypeParameter(types.Unalias(t)) {
		return true
	}
	basic, ok := underlying(t).(*types.Basic)
	return ok && slices.Contains([]types.BasicKind{types.Int64, types.Uint64, types.Float64}, basic.Kind())
}

func isAtomic64(t types.Type) bool {
	n := named(t)
	if n == nil || n.Obj().Pkg().Path() != "sync/atomic" {
		return false
	}
	return n.Obj().Name() == "Int64" || n.Obj().Name() == "Uint64"
}
