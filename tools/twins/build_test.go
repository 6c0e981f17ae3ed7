package twins

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

var command = flag.String("command", "", "a lockspan command to test in place of this checkout's")

// scratch has the corpus, the command and the programs.
var scratch string

func TestMain(m *testing.M) {
	flag.Parse()
	code, err := prepareAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

func prepareAndRun(m *testing.M) (code int, err error) {
	scratch, err = os.MkdirTemp("", "twins")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := copyCorpus(); err != nil {
		return 0, err
	}
	if *command == "" {
		*command = filepath.Join(scratch, "lockspan")
		if err := runIn("../..", "go", "build", "-trimpath", "-o", *command, "./cmd/lockspan"); err != nil {
			return 0, err
		}
	}
	return m.Run(), nil
}

func corpus() string { return filepath.Join(scratch, "corpus") }

func copyCorpus() error {
	if err := os.CopyFS(corpus(), os.DirFS("testdata/corpus")); err != nil {
		return err
	}
	if err := os.Rename(filepath.Join(corpus(), "go.mod.txt"), filepath.Join(corpus(), "go.mod")); err != nil {
		return err
	}
	return runIn(corpus(), "go", "mod", "tidy")
}

func runIn(dir, name string, args ...string) error {
	cmd := exec.Command(name, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %q: %w\n%s", name, args, err, out)
	}
	return nil
}

// pair is one program, built both ways.
type pair struct{ plain, watched string }

// build takes the go command's arguments for a program, with its package last.
func build(t *testing.T, args ...string) pair {
	t.Helper()
	dir := t.TempDir()
	p := pair{filepath.Join(dir, "plain", "program"), filepath.Join(dir, "watched", "program")}
	last := len(args) - 1
	writingTo := func(program string) []string {
		return append(args[:last:last], "-o", program, args[last])
	}
	if err := runIn(corpus(), "go", writingTo(p.plain)...); err != nil {
		t.Fatal(err)
	}
	if err := runIn(corpus(), *command, append([]string{"go"}, writingTo(p.watched)...)...); err != nil {
		t.Fatal(err)
	}
	return p
}
