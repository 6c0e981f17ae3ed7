package migrate

import (
	"bytes"
	"cmp"
	"go/ast"
	"go/token"
	"slices"
	"strconv"
	"strings"
)

// edits are changes to the text of one file, which leave the rest as it was written.
type edits struct {
	file   *token.File
	source []byte
	list   []edit
}

type edit struct {
	from, to int
	text     string
}

func (e *edits) replace(from, to token.Pos, text string) {
	e.list = append(e.list, edit{e.file.Offset(from), e.file.Offset(to), text})
}

// insert keeps several texts for one place in the order in which they were given.
func (e *edits) insert(at token.Pos, text string) { e.replace(at, at, text) }

func (e *edits) apply() []byte {
	slices.SortStableFunc(e.list, func(a, b edit) int {
		return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
	})
	var out bytes.Buffer
	done := 0
	for _, change := range e.list {
		out.Write(e.source[done:change.from])
		out.WriteString(change.text)
		done = change.to
	}
	return append(out.Bytes(), e.source[done:]...)
}

// extent returns where an import begins and ends, with its comments.
func extent(spec *ast.ImportSpec) (from, to token.Pos) {
	from, to = spec.Pos(), spec.End()
	if spec.Doc != nil {
		from = spec.Doc.Pos()
	}
	if spec.Comment != nil {
		to = spec.Comment.End()
	}
	return from, to
}

func isStandard(importPath string) bool {
	first, _, _ := strings.Cut(importPath, "/")
	return !strings.Contains(first, ".")
}

func pathOf(spec *ast.ImportSpec) string {
	path, _ := strconv.Unquote(spec.Path.Value)
	return path
}

// changeImports edits the declaration that imports old. It removes old unless keepOld, and adds the
// spec added unless that is "". standard says whether that one is of the standard library.
func (e *edits) changeImports(decl *ast.GenDecl, old *ast.ImportSpec, keepOld bool, added string, standard bool) {
	var remaining []*ast.ImportSpec
	for _, spec := range decl.Specs {
		if spec != old || keepOld {
			remaining = append(remaining, spec.(*ast.ImportSpec))
		}
	}
	switch {
	case len(remaining) == 0 && added == "":
		e.replace(decl.Pos(), decl.End(), "")
	case len(remaining) == 0:
		e.replace(old.Pos(), old.End(), added)
	default:
		if !keepOld {
			e.removeImport(old)
		}
		if added != "" {
			e.addImport(decl, remaining, added, standard)
		}
	}
}

// removeImport also removes the spec's comments, and the newline or semicolon that ends it.
func (e *edits) removeImport(spec *ast.ImportSpec) {
	from, to := extent(spec)
	start, end := e.file.Offset(from), e.file.Offset(to)
	rest := bytes.TrimLeft(e.source[end:], " \t\r")
	if len(rest) > 0 && (rest[0] == '\n' || rest[0] == ';') {
		end = len(e.source) - len(rest) + 1
	}
	e.list = append(e.list, edit{start, end, ""})
}

// addImport puts a spec among the others. The standard library keeps a group of its own, within
// which formatting will sort.
func (e *edits) addImport(decl *ast.GenDecl, others []*ast.ImportSpec, added string, standard bool) {
	first, _ := extent(others[0])
	_, last := extent(others[len(others)-1])
	needsParentheses := !decl.Lparen.IsValid()
	if needsParentheses {
		e.insert(first, "(\n")
	}
	group := slices.IndexFunc(others, func(s *ast.ImportSpec) bool { return isStandard(pathOf(s)) == standard })
	switch {
	case group >= 0:
		at, _ := extent(others[group])
		e.insert(at, added+"\n")
	case standard:
		e.insert(first, added+"\n\n")
	default:
		e.insert(last, "\n\n"+added)
	}
	if needsParentheses {
		e.insert(last, "\n)")
	}
}
