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

func checkTestdata(t *testing.T, name string) (*Package, string) {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name + ".go")
	if err != nil {
		t.Fatal(err)
	}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, name+".go", text, 0)
	if err != nil {
		t.Fatal(err)
	}
	return Check(name, fset, []*ast.File{file}, importer.ForCompiler(fset, "source", nil)), string(text)
}

func TestTransactionHelperStandsForItsCallerUnlessItWorksItself(t *testing.T) {
	p, text := checkTestdata(t, "transactions")
	wrappers := p.Wrappers()
	for i, source := range strings.Split(text, "\n") {
		found := slices.ContainsFunc(wrappers, func(l callsite.Lines) bool {
			return l.Role == callsite.TransactionHelper && l.First <= i+1 && i+1 <= l.Last
		})
		if found != strings.HasSuffix(strings.TrimSpace(source), "// lends") {
			t.Errorf("line %d stands for its caller: %v: %s", i+1, found, source)
		}
	}
}

func TestWrappersAreToldFromFunctionsThatDoWorkWhateverTheyAreCalled(t *testing.T) {
	p, text := checkTestdata(t, "shapes")
	wrappers, divide := p.Wrappers(), strings.Index(text, "// The rest are no wrappers.")
	for _, decl := range p.files[0].Decls {
		if f, ok := decl.(*ast.FuncDecl); ok {
			at := p.fset.Position(f.Pos())
			found := slices.ContainsFunc(wrappers, func(l callsite.Lines) bool { return l.File == "shapes.go" && l.First == at.Line })
			if found != (at.Offset < divide) {
				t.Errorf("%s is taken for a wrapper: %v", p.nameOf(f), found)
			}
		}
	}
}
