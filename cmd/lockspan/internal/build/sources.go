package build

import (
	"bytes"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strconv"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// packageSource is the files that the compiler is given, after cgo and cover have had them.
// Most packages have no locks, so the files are parsed only on demand.
type packageSource struct {
	files      []patch.File
	shownNames []string // of each file, as stacks show it; they differ under -overlay

	fset   *token.FileSet
	parsed []*ast.File
}

func readSource(t tool) (*packageSource, error) {
	s := &packageSource{fset: token.NewFileSet()}
	for _, name := range t.files() {
		text, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		s.files = append(s.files, patch.File{Name: name, Text: text})
		s.shownNames = append(s.shownNames, t.beforeOverlay(name))
	}
	return s, nil
}

// parse leaves errors to the compiler. The parser returns a file even then, since it has the text.
func (s *packageSource) parse() []*ast.File {
	if s.parsed != nil {
		return s.parsed
	}
	for i, file := range s.files {
		parsed, _ := parser.ParseFile(s.fset, s.shownNames[i], file.Text, parser.ParseComments|parser.SkipObjectResolution)
		s.parsed = append(s.parsed, parsed)
	}
	return s.parsed
}

func (s *packageSource) packageName() string {
	if len(s.files) == 0 {
		return ""
	}
	parsed, _ := parser.ParseFile(token.NewFileSet(), s.files[0].Name, s.files[0].Text, parser.PackageClauseOnly)
	return parsed.Name.Name
}

// imports returns the paths as they are written.
func (s *packageSource) imports() (paths []string) {
	for _, file := range s.files {
		parsed, _ := parser.ParseFile(token.NewFileSet(), file.Name, file.Text, parser.ImportsOnly)
		paths = append(paths, importsOf(parsed)...)
	}
	return paths
}

func importsOf(file *ast.File) (paths []string) {
	for _, spec := range file.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		paths = append(paths, path)
	}
	return paths
}

func (s *packageSource) mentions(words ...string) bool {
	for _, file := range s.files {
		for _, word := range words {
			if bytes.Contains(file.Text, []byte(word)) {
				return true
			}
		}
	}
	return false
}

// mayUseLocks spares most packages the checking of their types.
func (s *packageSource) mayUseLocks() bool {
	return s.mentions("Lock", "Unlock", "Mutex", "Guarded", "lockspan", "Tx", "Rows", "Conn")
}

var syncLockNames = []string{"Mutex", "RWMutex", "Cond", "NewCond"}

// namesSyncLocks reports whether a file that imports sync has the name of one of its locks.
func (s *packageSource) namesSyncLocks() bool {
	if !s.mentions("Mutex", "Cond") {
		return false
	}
	for _, file := range s.parse() {
		if !slices.Contains(importsOf(file), "sync") {
			continue
		}
		for node := range ast.Preorder(file) {
			if name, ok := node.(*ast.Ident); ok && slices.Contains(syncLockNames, name.Name) {
				return true
			}
		}
	}
	return false
}

// check checks the package's types against the same archives that the compiler will read.
func (s *packageSource) check(path string, imports *importcfg) *declare.Package {
	archives := importer.ForCompiler(s.fset, "gc", imports.open)
	return declare.Check(path, s.fset, s.parse(), aliasImporter{archives, imports})
}

// aliasImporter follows the aliases of an importcfg.
type aliasImporter struct {
	archives types.Importer
	imports  *importcfg
}

func (a aliasImporter) Import(path string) (*types.Package, error) {
	return a.archives.Import(a.imports.resolve(path))
}

// transactionPatch returns the one patch for these locks, or none if there are no locks.
func (s *packageSource) transactionPatch(locks []declare.TransactionLock) []patch.Patch {
	if len(locks) == 0 {
		return nil
	}
	var calls []patch.TransactionLock
	for _, lock := range locks {
		at := s.fset.PositionFor(lock.Call.Pos(), false) // in the file itself, whatever its line directives say
		file := s.files[slices.Index(s.shownNames, at.Filename)]
		pointer := s.textOf(file, lock.Lock)
		if !lock.IsPointer {
			pointer = "&" + pointer
		}
		calls = append(calls, patch.TransactionLock{
			File:    file.Name,
			Line:    at.Line,
			Call:    s.textOf(file, lock.Call),
			Pointer: pointer,
			Shared:  lock.Shared,
		})
	}
	return []patch.Patch{patch.ForTransactionLocks(s.packageName(), calls)}
}

func (s *packageSource) textOf(file patch.File, node ast.Node) string {
	positions := s.fset.File(node.Pos())
	return string(file.Text[positions.Offset(node.Pos()):positions.Offset(node.End())])
}
