package build

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

func compilationOf(text string) *compilation {
	return &compilation{source: &packageSource{files: []patch.File{{Name: "p.go", Text: []byte(text)}}}}
}

func TestAPatchThatDoesNotFitLeavesItsPackageAloneWithAWarning(t *testing.T) {
	rows := patch.For("testing")
	got := compilationOf("package testing").patched(attempt{}, rows)
	if len(got) != 1 || len(got[0].patches) > 0 {
		t.Fatalf("got %+v", got)
	}
	if note := got[0].note; !strings.HasPrefix(note, warningPrefix) || !strings.Contains(note, rows[0].Loss) {
		t.Errorf("the note is %q", note)
	}
}

func TestAPackageGetsEachPatchThatFitsAndThenFewer(t *testing.T) {
	row := func(old string) patch.Patch {
		return patch.Patch{Package: old, Edits: []patch.Edit{{Old: old, New: "{old}"}}, Note: "observed", Loss: "no " + old}
	}
	base := attempt{note: "swapped", patches: []patch.Patch{{Package: "names"}}}
	var got []string
	for _, a := range compilationOf("x z").patched(base, []patch.Patch{row("x"), row("y"), row("z")}) {
		var applied []string
		for _, p := range a.patches {
			applied = append(applied, p.Package)
		}
		got = append(got, fmt.Sprint(applied, " ", a.note))
	}
	want := []string{
		"[x z names] swapped; observed; no y",
		"[x names] swapped; observed; no y; no z",
		"[names] swapped; no x; no y; no z",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
