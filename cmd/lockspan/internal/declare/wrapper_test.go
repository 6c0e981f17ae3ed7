package declare

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/internal/callsite"
)

func TestWrappersAreToldFromFunctionsThatDoWorkWhateverTheyAreCalled(t *testing.T) {
	text, err := os.ReadFile("testdata/shapes.go")
	if err != nil {
		t.Fatal(err)
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "shapes.go", text, 0)
	if err != nil {
		t.Fatal(err)
	}
	p := Check("shapes", fset, []*ast.File{file}, importer.ForCompiler(fset, "source", nil))
	wrappers, divide := p.Wrappers(), strings.Index(string(text), "// The rest are no wrappers.")
	for _, decl := range file.Decls {
		if f, ok := decl.(*ast.FuncDecl); ok {
			at := fset.Position(f.Pos())
			found := slices.ContainsFunc(wrappers, func(l callsite.Lines) bool { return l.File == "shapes.go" && l.First == at.Line })
			if found != (at.Offset < divide) {
				t.Errorf("%s is taken for a wrapper: %v", p.nameOf(f), found)
			}
		}
	}
}
