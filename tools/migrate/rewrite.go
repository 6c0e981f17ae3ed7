package main

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"path"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/imports"
)

// dropIns are the names that both packages have.
var dropIns = []string{"Mutex", "RWMutex", "Cond", "NewCond"}

// rewrite returns source with the drop-ins of package from taken from package
// to instead, or nil if it has none.
func rewrite(filename string, source []byte, from, to string) ([]byte, error) {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, filename, source, parser.ParseComments)
	if err != nil {
		return nil, err
	}
	oldName, alias := importName(file, from)
	if oldName == "" || ast.IsGenerated(file) {
		return nil, nil
	}
	if oldName == "." {
		return nil, fmt.Errorf("%s: %q is imported with a dot; import it by name first", filename, from)
	}
	uses := dropInUses(file, oldName)
	if len(uses) == 0 {
		return nil, nil
	}

	newName, _ := importName(file, to)
	if newName == "" || newName == "_" || newName == "." {
		newName = unusedName(file, path.Base(to))
		if newName == path.Base(to) {
			astutil.AddImport(fset, file, to)
		} else {
			astutil.AddNamedImport(fset, file, newName, to)
		}
	}
	for _, use := range uses {
		use.Name = newName
	}
	if !astutil.UsesImport(file, from) {
		astutil.DeleteNamedImport(fset, file, alias, from)
	}

	var out bytes.Buffer
	if err := format.Node(&out, fset, file); err != nil {
		return nil, fmt.Errorf("%s: %w", filename, err)
	}
	result, err := imports.Process(filename, out.Bytes(), &imports.Options{FormatOnly: true, Comments: true, TabIndent: true, TabWidth: 8})
	if bytes.Contains(source, []byte("\r\n")) {
		result = bytes.ReplaceAll(result, []byte("\n"), []byte("\r\n"))
	}
	return result, err
}

// importName returns what file calls the package, and its alias if it has one.
func importName(file *ast.File, importPath string) (name, alias string) {
	for _, spec := range file.Imports {
		if p, _ := strconv.Unquote(spec.Path.Value); p != importPath {
			continue
		}
		if spec.Name != nil {
			return spec.Name.Name, spec.Name.Name
		}
		return path.Base(importPath), ""
	}
	return "", ""
}

// dropInUses returns the package qualifier of each use of a drop-in.
func dropInUses(file *ast.File, pkg string) (uses []*ast.Ident) {
	for node := range ast.Preorder(file) {
		selector, ok := node.(*ast.SelectorExpr)
		if !ok || !slices.Contains(dropIns, selector.Sel.Name) {
			continue
		}
		// The parser gives an Obj to a local name that shadows the package.
		if x, ok := selector.X.(*ast.Ident); ok && x.Name == pkg && x.Obj == nil {
			uses = append(uses, x)
		}
	}
	return uses
}

// unusedName returns name, or a longer one if file declares or imports name.
func unusedName(file *ast.File, name string) string {
	for node := range ast.Preorder(file) {
		var taken bool
		switch node := node.(type) {
		case *ast.Ident:
			taken = node.Name == name && node.Obj != nil
		case *ast.ImportSpec:
			p, _ := strconv.Unquote(node.Path.Value)
			local, _ := importName(file, p)
			taken = local == name
		}
		if taken {
			return unusedName(file, name+"locks")
		}
	}
	return name
}
