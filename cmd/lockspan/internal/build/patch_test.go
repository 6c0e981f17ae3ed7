package build

import (
	"bytes"
	"go/build"
	"go/version"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

func TestPatchesFitThisGoAndMoveNoLine(t *testing.T) {
	if !patch.Fit(version.Lang(runtime.Version())) {
		t.Skip("the patches have not been checked on", runtime.Version())
	}
	all := maps.Clone(patch.Standard)
	all["database/sql"], all["net/http"] = patch.Observed["database/sql"], patch.Observed["net/http"]
	for path, p := range all {
		pkg, err := build.Import(path, "", 0)
		if err != nil {
			t.Fatal(err)
		}
		texts := make([][]byte, len(pkg.GoFiles))
		for i, name := range pkg.GoFiles {
			if texts[i], err = os.ReadFile(filepath.Join(pkg.Dir, name)); err != nil {
				t.Fatal(err)
			}
		}
		edited, err := edit(texts, p.Edits)
		if err != nil {
			t.Fatal(path, err)
		}
		for i := range texts {
			if bytes.Count(edited[i], []byte("\n")) != bytes.Count(texts[i], []byte("\n")) {
				t.Errorf("the lines of %s have moved", pkg.GoFiles[i])
			}
		}
	}
}

func TestEditIsRefusedUnlessItsTextOccursOnce(t *testing.T) {
	texts := [][]byte{[]byte("a b"), []byte("b c")}
	if got, err := edit(texts, []patch.Edit{{Old: "c", New: "{old} d"}}); err != nil || string(got[1]) != "b c d" || string(texts[1]) != "b c" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, old := range []string{"b", "x"} {
		if _, err := edit(texts, []patch.Edit{{Old: old}}); err == nil || !strings.Contains(err.Error(), old) {
			t.Errorf("%s: error = %v", old, err)
		}
	}
}

func TestAPatchThatDoesNotFitLeavesItsPackageAloneWithAWarning(t *testing.T) {
	src := &packageSource{names: []string{"testing.go"}, texts: [][]byte{[]byte("package testing")}}
	change := patch.Standard["testing"]
	got := patchIfItFits(tool{args: []string{"-p", "testing"}}, src, change, attempt{files: src.names})
	if len(got) != 1 || got[0].files[0] != "testing.go" || !strings.HasPrefix(got[0].note, warning) || !strings.Contains(got[0].note, change.Loss) {
		t.Errorf("got %+v", got)
	}
}
