package declare

import (
	"go/types"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Global is a package's variable, or a field of one, that is a lock or a wrapper type.
type Global struct {
	Expression string
	Lock       callsite.Declaration
}

// Globals returns the locks that the running program can tell by their address.
func (p *Package) Globals() (globals []Global) {
	scope := p.types.Scope()
	for _, name := range scope.Names() {
		if v, ok := scope.Lookup(name).(*types.Var); ok {
			globals = append(globals, p.globalsIn(name, name, v.Type())...)
		}
	}
	return globals
}

// globalsIn looks into a struct only if its type has no name. The locks of one that has are named
// after that type, by the lines that use them.
func (p *Package) globalsIn(expression, name string, t types.Type) (globals []Global) {
	element := withoutArrays(t)
	wrapsOneLock := isWrapperType(element) && len(lockFields(element)) == 1
	if isLock(element) || wrapsOneLock {
		return []Global{{expression, declaration(p.types, name)}}
	}
	if _, unnamed := types.Unalias(t).(*types.Struct); !unnamed {
		return nil
	}
	for _, f := range fieldsOf(t) {
		accessible := f.Exported() || f.Pkg() == p.types
		if accessible && f.Name() != "_" {
			globals = append(globals, p.globalsIn(expression+"."+f.Name(), name+nameSuffix(f), f.Type())...)
		}
	}
	return globals
}
