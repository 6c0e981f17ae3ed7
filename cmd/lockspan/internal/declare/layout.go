package declare

import (
	"fmt"
	"go/ast"
	"go/types"
)

// LooksInsideLock returns the first line that converts a pointer to a swapped lock
// into a pointer to something else, as in (*int32)(unsafe.Pointer(&mu)), or "" if none
// does. Such code expects the fields of sync's lock, which ours does not have.
func (p *Package) LooksInsideLock() (place string) {
	for _, file := range p.files {
		for n := range ast.Preorder(file) {
			raw := p.converted(n)
			original := p.converted(raw)
			if original == nil || !types.Identical(underlying(p.info.TypeOf(raw)), types.Typ[types.UnsafePointer]) {
				continue
			}
			from, to := pointee(p.info.TypeOf(original)), pointee(p.info.TypeOf(n.(ast.Expr)))
			if to != nil && startsWithLock(from) && !startsWithLock(to) {
				at := p.lineOf(n.Pos())
				return fmt.Sprintf("%s:%d", at.file, at.number)
			}
		}
	}
	return ""
}

// converted returns the operand of n if that is a conversion, or else nil.
func (p *Package) converted(n ast.Node) ast.Expr {
	if call, ok := n.(*ast.CallExpr); ok && len(call.Args) == 1 && p.info.Types[call.Fun].IsType() {
		return ast.Unparen(call.Args[0])
	}
	return nil
}

func pointee(t types.Type) types.Type {
	if pointer, ok := underlying(t).(*types.Pointer); ok {
		return pointer.Elem()
	}
	return nil
}

// startsWithLock reports whether the address of a t is also that of a swapped lock.
func startsWithLock(t types.Type) bool {
	if isLock(t) {
		return isSwapped(t)
	}
	fields := fieldsOf(t)
	return len(fields) > 0 && startsWithLock(fields[0].Type())
}
