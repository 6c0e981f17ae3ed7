// Package declare reads a package's source for what the running program cannot know:
//
//   - which declaration each use of a lock names (site.go, operand.go, global.go);
//   - which functions only lock or unlock for their callers, so that a report should name the caller
//     (wrapper.go), and which do the same for a transaction (transactionhelper.go);
//   - which locks are held for the length of a transaction (transactionlock.go);
//   - whether the package relies on the layout of sync's locks (layout.go, align.go).
//
// It runs in the command, before a package is compiled. It only reads syntax and types.
package declare

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"
)

// Package is a package whose types have been checked.
type Package struct {
	fset  *token.FileSet
	files []*ast.File
	types *types.Package
	info  *types.Info

	assigned   map[*types.Var][]ast.Expr // see findAssignments
	leftLocked map[*types.Var]bool       // see findLeftLocked
}

// Check checks a package's types. It tolerates errors, which are the compiler's to report.
func Check(path string, fset *token.FileSet, files []*ast.File, imports types.Importer) *Package {
	info := &types.Info{
		Types:      make(map[ast.Expr]types.TypeAndValue),
		Selections: make(map[*ast.SelectorExpr]*types.Selection),
		Defs:       make(map[*ast.Ident]types.Object),
		Uses:       make(map[*ast.Ident]types.Object),
	}
	config := types.Config{Importer: imports, Error: func(error) {}}
	checked, _ := config.Check(path, fset, files, info)
	p := &Package{fset: fset, files: files, types: checked, info: info}
	p.findAssignments()
	p.findLeftLocked()
	return p
}

// line is a place as a stack shows it, but without the file's directory.
type line struct {
	file   string
	number int
}

func (p *Package) lineOf(pos token.Pos) line {
	at := p.fset.Position(pos)
	return line{filepath.Base(at.Filename), at.Line}
}

// place returns a position in the form "cache.go:14".
func (p *Package) place(pos token.Pos) string {
	at := p.lineOf(pos)
	return fmt.Sprintf("%s:%d", at.file, at.number)
}

// function is where a call is written.
type function struct {
	name string   // of the declaration, such as "Store.Get"
	node ast.Node // the innermost function, which may be a literal
	body *ast.BlockStmt
}

// takes reports whether v is a parameter of f, or its receiver.
func (f function) takes(v *types.Var) bool {
	return f.body != nil && f.node.Pos() <= v.Pos() && v.Pos() < f.body.Pos()
}

// functions returns the declared functions and methods that have a body.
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

// eachCall visits every call in the package. One outside any function counts as init's.
func (p *Package) eachCall(visit func(*ast.CallExpr, function)) {
	var walk func(root ast.Node, in function)
	walk = func(root ast.Node, in function) {
		ast.Inspect(root, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.FuncDecl:
				if n.Body != nil {
					walk(n.Body, function{p.nameOf(n), n, n.Body})
				}
				return false
			case *ast.FuncLit:
				walk(n.Body, function{in.name, n, n.Body})
				return false
			case *ast.CallExpr:
				visit(n, in)
			}
			return true
		})
	}
	for _, file := range p.files {
		walk(file, function{name: "init"})
	}
}

func (p *Package) nameOf(f *ast.FuncDecl) string {
	if f.Recv != nil && len(f.Recv.List) > 0 {
		if receiver := named(referent(p.info.TypeOf(f.Recv.List[0].Type))); receiver != nil {
			return receiver.Obj().Name() + "." + f.Name.Name
		}
	}
	return f.Name.Name
}

// objectOf returns what an expression names, or nil.
func (p *Package) objectOf(e ast.Expr) types.Object {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return p.info.Uses[e]
	case *ast.SelectorExpr:
		return p.info.Uses[e.Sel]
	case *ast.IndexExpr:
		return p.objectOf(e.X)
	case *ast.IndexListExpr:
		return p.objectOf(e.X)
	}
	return nil
}

// fieldOf returns the field or the package's variable that an expression names, or nil.
func (p *Package) fieldOf(e ast.Expr) types.Object {
	if v, ok := p.objectOf(e).(*types.Var); ok && p.isFieldOrGlobal(v) {
		return v.Origin()
	}
	return nil
}

func (p *Package) isFieldOrGlobal(v *types.Var) bool {
	return v.IsField() || v.Parent() == p.types.Scope()
}

// signatureOf returns the type of an expression that is a function, or else nil.
func (p *Package) signatureOf(e ast.Expr) *types.Signature {
	signature, _ := underlying(p.info.TypeOf(e)).(*types.Signature)
	return signature
}
