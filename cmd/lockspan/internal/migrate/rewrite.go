package migrate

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
	oldName := importName(file, from)
	if oldName == "" || ast.IsGenerated(file) {
		return nil, nil
	}
	if oldName == "." {
		return nil, fmt.Errorf("%s: %q is imported with a dot; import it by name first", filename, from)
	}
	uses, others := dropInUses(file, oldName)
	if len(uses) == 0 {
		return nil, nil
	}

	var added string // the spec that imports the new package, unless the file has one
	newName := importName(file, to)
	if newName == "" || newName == "_" || newName == "." {
		newName = unusedName(file, path.Base(to))
		added = strconv.Quote(to)
		if newName != path.Base(to) {
			added = newName + " " + added
		}
	}
	changes := edits{file: fset.File(file.Pos()), source: source}
	for _, use := range uses {
		changes.replace(use.Pos(), use.End(), newName)
	}
	decl, old := findImport(file, from)
	changes.changeImports(decl, old, others, added, isStandard(to))

	result, err := format.Source(changes.apply())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filename, err)
	}
	if bytes.Contains(source, []byte("\r\n")) {
		result = bytes.ReplaceAll(result, []byte("\n"), []byte("\r\n"))
	}
	return result, nil
}

// findImport returns where file first imports a package, which it must do.
func findImport(file *ast.File, importPath string) (*ast.GenDecl, *ast.ImportSpec) {
	i := slices.IndexFunc(file.Imports, func(s *ast.ImportSpec) bool { return pathOf(s) == importPath })
	spec := file.Imports[i]
	j := slices.IndexFunc(file.Decls, func(d ast.Decl) bool { return d.End() >= spec.End() })
	return file.Decls[j].(*ast.GenDecl), spec
}

// importName returns what file calls a package, or "" if it does not import that.
func importName(file *ast.File, importPath string) string {
	for _, spec := range file.Imports {
		if pathOf(spec) != importPath {
			continue
		}
		if spec.Name != nil {
			return spec.Name.Name
		}
		return path.Base(importPath)
	}
	return ""
}

// dropInUses returns the package qualifier of each use of a drop-in, and whether
// anything else of the package is used.
func dropInUses(file *ast.File, pkg string) (uses []*ast.Ident, others bool) {
	for node := range ast.Preorder(file) {
		selector, ok := node.(*ast.SelectorExpr)
		if !ok {
			continue
		}
		// The parser gives an Obj to a local name that shadows the package.
		if x, ok := selector.X.(*ast.Ident); ok && x.Name == pkg && x.Obj == nil {
			if slices.Contains(dropIns, selector.Sel.Name) {
				uses = append(uses, x)
			} else {
				others = true
			}
		}
	}
	return uses, others
}

// unusedName returns name, or a longer one if file declares or imports name.
func unusedName(file *ast.File, name string) string {
	for node := range ast.Preorder(file) {
		var taken bool
		switch node := node.(type) {
		case *ast.Ident:
			taken = node.Name == name && node.Obj != nil
		case *ast.ImportSpec:
			taken = importName(file, pathOf(node)) == name
		}
		if taken {
			return unusedName(file, name+"locks")
		}
	}
	return name
}
