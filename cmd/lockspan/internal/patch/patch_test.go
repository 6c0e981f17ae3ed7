package patch

import (
	"bytes"
	"go/build"
	"go/version"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func readFiles(t *testing.T, dir string, names ...string) (files []File) {
	t.Helper()
	for _, name := range names {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, File{name, text})
	}
	return files
}

func TestPatchesFitThisGoAndMoveNoLine(t *testing.T) {
	if !Checked(version.Lang(runtime.Version())) {
		t.Skip("the patches have not been checked on", runtime.Version())
	}
	seen := make(map[[2]string]bool)
	for _, p := range table {
		host, _, _ := strings.Cut(p.Package, "/")
		target := [2]string{p.Package, p.Assembly}
		if strings.Contains(host, ".") || seen[target] {
			continue
		}
		seen[target] = true
		if p.Package == "net/http/internal/http2" && version.Lang(runtime.Version()) == "go1.26" {
			continue
		}
		pkg, err := build.Import(p.Package, "", 0)
		if err != nil {
			t.Fatal(err)
		}
		names := pkg.GoFiles
		if p.Assembly != "" {
			names = []string{p.Assembly}
		}
		files := readFiles(t, pkg.Dir, names...)
		edited, err := Apply(files, ForAssembly(p.Package, p.Assembly)...)
		if err != nil {
			t.Fatal(p.Package, err)
		}
		for i, file := range files {
			if bytes.Count(edited[i].Text, []byte("\n")) != bytes.Count(file.Text, []byte("\n")) {
				t.Errorf("the lines of %s have moved", file.Name)
			}
		}
	}
}

// This covers the libraries whose source is not at hand.
func TestNoEditChangesTheNumberOfLines(t *testing.T) {
	for _, p := range table {
		for _, e := range p.Edits {
			if strings.Count(e.replacement(), "\n") != strings.Count(e.Old, "\n") {
				t.Errorf("in %s, %q becomes %q", p.Package, e.Old, e.replacement())
			}
		}
	}
}

func twoFiles() []File { return []File{{"one", []byte("a b\nb x.Lock()\n")}, {"two", []byte("b c")}} }

func joined(files []File) string {
	var texts []string
	for _, file := range files {
		texts = append(texts, string(file.Text))
	}
	return strings.Join(texts, "|")
}

func TestEditIsRefusedUnlessItsTextOccursOnce(t *testing.T) {
	files := twoFiles()
	got, err := Apply(files, Patch{Edits: []Edit{{Old: " c", New: "{old} d"}}})
	if err != nil || string(got[1].Text) != "b c d" || string(files[1].Text) != "b c" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, old := range []string{"b", "y"} {
		_, err := Apply(files, Patch{Edits: []Edit{{Old: old}}})
		if err == nil || !strings.Contains(err.Error(), `"`+old+`"`) {
			t.Errorf("%s: error = %v", old, err)
		}
	}
}

func TestPatchesOfOnePackageCompose(t *testing.T) {
	first := Patch{Edits: []Edit{{Old: "a ", New: "{old}1 "}}, Files: []string{"a first"}}
	second := Patch{Edits: []Edit{{Old: "a ", New: "{old}2 "}}, Files: []string{"a first", "second"}}
	oneLine := Patch{Edits: []Edit{{File: "one", Line: 2, Old: "b", New: "B"}}}
	got, err := Apply(twoFiles(), first, second, oneLine)
	if want := "a 2 1 b\nB x.Lock()\n|b c|a first|second"; err != nil || joined(got) != want {
		t.Errorf("got %q, %v; want %q", joined(got), err, want)
	}
}

func TestATransactionLockIsTakenThroughLockspan(t *testing.T) {
	lock := TransactionLock{File: "one", Line: 2, Call: "x.Lock()", Pointer: "&x"}
	got, err := Apply(twoFiles(), ForTransactionLocks("kv", []TransactionLock{lock}))
	if want := "a b\nb _lockspan_keep(&x, 0 != 0)\n|b c|package kv\n"; err != nil || !strings.HasPrefix(joined(got), want) {
		t.Errorf("got %q, %v", joined(got), err)
	}
}
