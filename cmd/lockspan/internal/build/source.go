package build

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strconv"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
)

// packageSource is the files that the compiler is given, after cgo and cover have had them.
// Most packages have no locks, so they are parsed only on demand.
type packageSource struct {
	names []string
	shown []string // as stacks show them
	texts [][]byte
	fset  *token.FileSet
	files []*ast.File
	tasks []string // see importedTasks
}

func readSource(t tool) (*packageSource, error) {
	s := &packageSource{names: t.files(), fset: token.NewFileSet()}
	for _, name := range s.names {
		text, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		s.texts = append(s.texts, text)
		s.shown = append(s.shown, t.replaced(name))
	}
	return s, nil
}

// parse leaves errors to the compiler. A file is never nil, since it has been read.
func (s *packageSource) parse() []*ast.File {
	for i := len(s.files); i < len(s.names); i++ {
		file, _ := parser.ParseFile(s.fset, s.shown[i], s.texts[i], parser.ParseComments|parser.SkipObjectResolution)
		s.files = append(s.files, file)
	}
	return s.files
}

// name returns the package's.
func (s *packageSource) name() string {
	if len(s.names) == 0 {
		return ""
	}
	file, _ := parser.ParseFile(token.NewFileSet(), s.names[0], s.texts[0], parser.PackageClauseOnly)
	return file.Name.Name
}

// imports returns the paths as they are written.
func (s *packageSource) imports() (paths []string) {
	for i, name := range s.names {
		file, _ := parser.ParseFile(token.NewFileSet(), name, s.texts[i], parser.ImportsOnly)
		for _, spec := range file.Imports {
			path, _ := strconv.Unquote(spec.Path.Value)
			paths = append(paths, path)
		}
	}
	return paths
}

func (s *packageSource) mentions(words ...string) bool {
	return slices.ContainsFunc(s.texts, func(text []byte) bool {
		return slices.ContainsFunc(words, func(word string) bool { return bytes.Contains(text, []byte(word)) })
	})
}

// mayUseLocks spares most packages the checking of their types.
func (s *packageSource) mayUseLocks() bool {
	return s.mentions("Lock", "Unlock", "Mutex", "Guarded", "lockspan", "Tx", "Rows", "Conn")
}

// namesSyncLocks reports whether a file that imports sync has the name of one of its locks.
func (s *packageSource) namesSyncLocks() bool {
	return s.mentions("Mutex", "Cond") && slices.ContainsFunc(s.parse(), func(file *ast.File) bool {
		if !slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool {
			path, _ := strconv.Unquote(spec.Path.Value)
			return path == "sync"
		}) {
			return false
		}
		found := false
		ast.Inspect(file, func(n ast.Node) bool {
			name, ok := n.(*ast.Ident)
			found = found || ok && slices.Contains([]string{"Mutex", "RWMutex", "Cond", "NewCond"}, name.Name)
			return !found
		})
		return found
	})
}

type aliasing struct {
	types.Importer
	imports *importcfg
}

func (a aliasing) Import(path string) (*types.Package, error) {
	return a.Importer.Import(a.imports.resolve(path))
}

func (s *packageSource) check(path string, imports *importcfg) *declare.Package {
	return declare.Check(path, s.fset, s.parse(), aliasing{importer.ForCompiler(s.fset, "gc", imports.open), imports})
}

// declarations returns a file that gives the running program the names of a package's
// locks, and its wrappers, or nil if it has neither.
// It must compile under any version of the language.
func declarations(path, name string, p *declare.Package) []byte {
	const alias = "_lockspan_naming"
	sites, globals, wrappers := p.Sites(), p.Globals(), p.Wrappers()
	if len(sites)+len(globals)+len(wrappers) == 0 {
		return nil
	}
	literal := func(v any) []byte {
		text := fmt.Appendf(nil, "%#v", v)
		text = bytes.Replace(text, []byte("Lock:naming."), []byte("Lock:"+alias+"."), 1)
		return append([]byte("_lockspan_"), text...)
	}
	b := fmt.Appendf(nil, "package %s\nimport %s %q\nimport _lockspan_callsite %q\nvar _lockspan_sites = []%[2]s.Site{\n", name, alias, namingPath, callsitePath)
	for _, site := range sites {
		b = fmt.Appendf(b, "%s,\n", literal(site))
	}
	b = fmt.Appendf(b, "}\nfunc init() {\n%s.Declare(%q, _lockspan_sites)\n", alias, path)
	b = fmt.Appendf(b, "_lockspan_callsite.Declare(%q, %q, []_lockspan_callsite.Lines{\n", path, name)
	for _, wrapper := range wrappers {
		b = fmt.Appendf(b, "%s,\n", literal(wrapper))
	}
	b = append(b, "})\n"...)
	for _, g := range globals {
		b = fmt.Appendf(b, "%s.DeclareGlobal(&%s, %s)\n", alias, g.Expression, literal(g.Lock))
	}
	return append(b, "}\n"...)
}
