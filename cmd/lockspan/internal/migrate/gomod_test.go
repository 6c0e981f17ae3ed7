package migrate

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// oldTest passes only with the vet checks and the runtime of an old go line.
const oldTest = `package store

import (
	"fmt"
	"testing"

	_ "github.com/google/uuid"
)

func TestOldWays(t *testing.T) {
	format := "no verbs"
	_ = fmt.Sprintf(format)
	defer func() {
		if v := recover(); v != nil {
			t.Errorf("panic(nil) became %v", v)
		}
	}()
	panic(nil)
}
`

const oldGoMod = "module store\n\ngo 1.19\n\n// Pinned.\nrequire github.com/google/uuid v1.3.0\n"

func runGo(t *testing.T, root string, args ...string) {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

// move returns what the command said.
func move(t *testing.T, root string, back bool) string {
	t.Helper()
	var (
		said strings.Builder
		err  error
	)
	if back {
		err = moveBack(root, &said)
	} else {
		err = moveOver(root, ownOrigin, &said)
	}
	if err != nil {
		t.Fatal(err)
	}
	return said.String()
}

func TestAnOldModulePassesItsTestsAndGetsItsGoModBack(t *testing.T) {
	root := writeTree(t, map[string]string{"store.go": store, "store_test.go": oldTest, "go.mod": oldGoMod})
	runGo(t, root, "mod", "tidy")
	sums := read(t, root, "go.sum")

	if said := move(t, root, false); !strings.Contains(said, "from go1.19 to go1.23") {
		t.Errorf("it said:\n%s", said)
	}
	runGo(t, root, "mod", "tidy")
	runGo(t, root, "test", "./...")

	start := filepath.Join(root, "start.go")
	if err := os.WriteFile(start, []byte("package store\nimport _ \""+libraryPath+"/exporters/lite\"\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	runGo(t, root, "mod", "tidy")
	if said := move(t, root, true); !strings.Contains(said, "start.go still imports lockspan") {
		t.Errorf("it said:\n%s", said)
	}
	if err := os.Remove(start); err != nil {
		t.Fatal(err)
	}
	move(t, root, true)
	runGo(t, root, "mod", "tidy")
	if got := read(t, root, "go.mod"); got != oldGoMod || read(t, root, "go.sum") != sums {
		t.Errorf("go.mod and go.sum came back as:\n%s\n%s", got, read(t, root, "go.sum"))
	}
	if _, err := os.Stat(filepath.Join(root, recordName)); err == nil {
		t.Error("the record is still there")
	}
}

func TestTheWayBackKeepsWhatTheUserHasChangedSince(t *testing.T) {
	r := record{
		Before: "module m\n\ngo 1.21\n\nrequire (\n\ta.test/a v1.0.0\n\tb.test/b v1.0.0\n)\n",
		After: "module m\n\ngo 1.23.0\n\ngodebug default=go1.21\n\nrequire (\n\ta.test/a v1.1.0\n\tb.test/b v1.1.0\n\t" +
			libraryPath + " v0.1.0\n)\n\nreplace " + libraryPath + " => ../lockspan\n",
	}
	const theirs = "b.test/b v1.2.0\n\tc.test/c v1.0.0"
	got, err := r.undo(strings.Replace(r.After, "b.test/b v1.1.0", theirs, 1))
	if want := strings.Replace(r.Before, "b.test/b v1.0.0", theirs, 1); err != nil || got != want {
		t.Errorf("got %v and:\n%s\nwant:\n%s", err, got, want)
	}
}
