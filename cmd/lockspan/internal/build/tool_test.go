package build

import (
	"slices"
	"strings"
	"testing"
)

func TestSourceFilesAreFoundWhateverTheirNames(t *testing.T) {
	want := []string{"/p/a.go", "/overlay/b.txt", "/overlay/c"}
	for _, flags := range []string{
		"-o x.a -p p -nolocalimports -importcfg cfg -pack",
		"-o x.a -D dir.go -importcfg cfg -embedcfg embeds -pack -asmhdr go_asm.h",
		"-o x.a -importcfg cfg",
	} {
		if got := (tool{args: append(strings.Fields(flags), want...)}).files(); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", flags, got)
		}
	}
}
