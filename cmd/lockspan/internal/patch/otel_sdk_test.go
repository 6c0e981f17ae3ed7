package patch

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestEachEditFitsTheSDKAndMovesNoLine(t *testing.T) {
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", SDKPath).Output()
	if err != nil {
		t.Fatal(err)
	}
	var source []byte
	for _, name := range []string{"provider.go", "batch_span_processor.go"} {
		text, err := os.ReadFile(filepath.Join(string(bytes.TrimSpace(dir)), name))
		if err != nil {
			t.Fatal(err)
		}
		source = append(source, text...)
	}
	patches := For(SDKPath)
	for _, e := range slices.Concat(patches[0].Edits, patches[1].Edits) {
		if n := bytes.Count(source, []byte(e.Old)); n != 1 || strings.Contains(e.New, "\n") {
			t.Errorf("%q occurs %d times, and becomes %q", e.Old, n, e.New)
		}
	}
}
