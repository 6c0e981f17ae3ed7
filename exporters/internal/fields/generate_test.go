package fields

import (
	goflag "flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var update = goflag.Bool("update", false, "write the fields of table.go into docs/reference.md")

const referencePath = "../../../docs/reference.md"

// section is one block of table.go.
type section struct {
	heading, introduction string
	rows                  []row
}

// row has no meaning if it repeats a field.
type row struct{ key, meaning string }

// sections reads table.go. Every string in its blocks that begins a row or a constant is a key.
func sections(t *testing.T) (found []section) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "table.go", nil, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	commentAbove := make(map[int]string) // by line
	for _, comment := range file.Comments {
		commentAbove[files.Position(comment.End()).Line+1] = comment.Text()
	}
	for _, decl := range file.Decls {
		block, ok := decl.(*ast.GenDecl)
		if !ok || block.Tok == token.IMPORT {
			continue
		}
		heading, introduction, _ := strings.Cut(block.Doc.Text(), "\n")
		s := section{heading: heading, introduction: introduction}
		for _, literal := range keysIn(block) {
			key, _ := strconv.Unquote(literal.Value)
			words := strings.Fields(commentAbove[files.Position(literal.Pos()).Line])
			s.rows = append(s.rows, row{key, strings.Join(words, " ")})
		}
		found = append(found, s)
	}
	return found
}

// keysIn returns the literals of a block, apart from those in functions.
func keysIn(block *ast.GenDecl) (keys []*ast.BasicLit) {
	ast.Inspect(block, func(node ast.Node) bool {
		if literal, ok := node.(*ast.BasicLit); ok {
			keys = append(keys, literal)
		}
		_, isFunction := node.(*ast.FuncLit)
		return !isFunction
	})
	return keys
}

func (s section) markdown() string {
	text := fmt.Sprintf("\n### %s\n%s\n| Field | Meaning |\n|---|---|\n", s.heading, s.introduction)
	for _, r := range s.rows {
		if r.meaning != "" {
			text += fmt.Sprintf("| `%s` | %s |\n", r.key, r.meaning)
		}
	}
	return text
}

// kindNames lists the names in the table of traits, each once.
func kindNames(t *testing.T) string {
	source, err := os.ReadFile("../../../internal/probe/kinds.go")
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, match := range regexp.MustCompile(`Name: +"(\w+)"`).FindAllStringSubmatch(string(source), -1) {
		if name := "`" + match[1] + "`"; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

func TestReferenceHasTheFieldsOfTheTable(t *testing.T) {
	const begin, end = "<!-- Made from table.go by its test. Do not edit. -->\n", "\n<!-- End of the fields. -->\n"
	content, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	page := strings.ReplaceAll(string(content), "\r\n", "\n")
	before, rest, _ := strings.Cut(page, begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		t.Fatalf("%s lacks %q or %q", referencePath, begin, end)
	}
	want := before + begin
	for _, s := range sections(t) {
		want += s.markdown()
	}
	want = strings.ReplaceAll(want, "$KINDS", kindNames(t)) + end + after

	if *update {
		if err := os.WriteFile(referencePath, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if page != want {
		t.Error("docs/reference.md does not have the fields of table.go, or the kinds of lock: run this package's tests with -update")
	}
}

func TestEveryFieldHasAMeaning(t *testing.T) {
	explained := map[string]bool{string(Name): false, string(DropReason): false}
	for _, s := range sections(t) {
		for _, r := range s.rows {
			explained[r.key] = explained[r.key] || r.meaning != ""
		}
	}
	for key, ok := range explained {
		if !ok {
			t.Errorf("no row of %s has a comment", key)
		}
	}
}
