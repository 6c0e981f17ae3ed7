package fields

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// constant is a string constant, and the first name of the block that has it.
type constant struct {
	name, value, block string
	isKey              bool
}

func constantsIn(t *testing.T, pattern string) (found []constant) {
	paths, err := filepath.Glob(pattern)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, decl := range file.Decls {
			if block, ok := decl.(*ast.GenDecl); ok && block.Tok == token.CONST {
				found = append(found, stringsOf(block)...)
			}
		}
	}
	return found
}

func stringsOf(block *ast.GenDecl) (found []constant) {
	for _, spec := range block.Specs {
		spec := spec.(*ast.ValueSpec)
		for i, value := range spec.Values {
			if literal, ok := value.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				text, _ := strconv.Unquote(literal.Value)
				found = append(found, constant{spec.Names[i].Name, text, block.Specs[0].(*ast.ValueSpec).Names[0].Name, spec.Type != nil})
			}
		}
	}
	return found
}

// declared returns the names that belong under each heading of the page.
func declared(t *testing.T) map[string][]string {
	headings := map[string][]string{
		"Scope": {"Scope"}, "Wait": {"Spans", "Log messages"}, "BlockedBy": {"Spans"}, "Unexplained": {"Spans"},
		"Event":        {"Log messages"},
		"WaitDuration": {"Metrics"}, "outcomeAcquired": {"Outcomes"}, "ExportQueueFull": {"Drop reasons"},
	}
	names := map[string][]string{
		"Span events": {"tryAcquire", "addWaiter", "park", "unpark", "cancelAcquire", holderList, groupList, cycleList},
	}
	for _, s := range sections(t) {
		for _, r := range s.rows {
			names["Fields"] = append(names["Fields"], r.key)
		}
	}
	for _, c := range constantsIn(t, "names.go") {
		under := headings[c.block]
		if under == nil && !c.isKey {
			t.Errorf("%s belongs under no heading", c.name)
		}
		for _, heading := range under {
			names[heading] = append(names[heading], c.value)
		}
	}
	for _, c := range constantsIn(t, "../../../trace/losses.go") {
		names["Drop reasons"] = append(names["Drop reasons"], c.value)
	}
	return names
}

// documented returns the names in the first column of the tables under each heading.
func documented(t *testing.T) map[string][]string {
	page, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	names := make(map[string][]string)
	quoted := regexp.MustCompile("`([^`]+?)(?: <\\w+>)?`")
	var heading string
	for _, line := range strings.Split(string(page), "\n") {
		if title, ok := strings.CutPrefix(line, "## "); ok {
			heading = strings.TrimSpace(title)
		} else if cells := strings.Split(line, "|"); len(cells) > 1 && cells[0] == "" {
			for _, match := range quoted.FindAllStringSubmatch(cells[1], -1) {
				names[heading] = append(names[heading], match[1])
			}
		}
	}
	return names
}

func reportMissing(t *testing.T, names, from map[string][]string) {
	for heading, list := range names {
		for _, name := range list {
			if !slices.Contains(from[heading], name) {
				t.Errorf("%s: %q", heading, name)
			}
		}
	}
}

func TestEveryNameIsOnTheReferencePage(t *testing.T) { reportMissing(t, declared(t), documented(t)) }

func TestEveryNameOnTheReferencePageExists(t *testing.T) {
	reportMissing(t, documented(t), declared(t))
}
