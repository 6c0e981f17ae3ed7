package declare

import "go/types"

// These functions take types apart. Each accepts nil, which is the type of an expression that has an error.

// named returns t if it is a type that some package declares, or else nil.
func named(t types.Type) *types.Named {
	if n, ok := types.Unalias(t).(*types.Named); ok && n.Obj().Pkg() != nil {
		return n
	}
	return nil
}

func underlying(t types.Type) types.Type {
	if t == nil {
		return nil
	}
	return t.Underlying()
}

// pointee returns what t points to, or else nil.
func pointee(t types.Type) types.Type {
	if pointer, ok := underlying(t).(*types.Pointer); ok {
		return pointer.Elem()
	}
	return nil
}

// referent returns what t points to, or else t.
func referent(t types.Type) types.Type {
	if target := pointee(t); target != nil {
		return target
	}
	return t
}

// elementOf returns the element of a pointer, array, slice, map or channel, or else nil.
func elementOf(t types.Type) types.Type {
	if container, ok := underlying(t).(interface{ Elem() types.Type }); ok {
		return container.Elem()
	}
	return nil
}

// withoutArrays returns T for [2][3]T, and for T itself.
func withoutArrays(t types.Type) types.Type {
	for {
		array, ok := underlying(t).(*types.Array)
		if !ok {
			return t
		}
		t = array.Elem()
	}
}

// fieldsOf returns nil unless t is a struct.
func fieldsOf(t types.Type) (fields []*types.Var) {
	if s, ok := underlying(t).(*types.Struct); ok {
		for i := range s.NumFields() {
			fields = append(fields, s.Field(i))
		}
	}
	return fields
}

func typesIn(tuple *types.Tuple) (list []types.Type) {
	for i := range tuple.Len() {
		list = append(list, tuple.At(i).Type())
	}
	return list
}

func isTypeParameter(t types.Type) bool {
	_, ok := t.(*types.TypeParam)
	return ok
}
