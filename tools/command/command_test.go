package command

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var checkout, lockspan string

func TestMain(m *testing.M) {
	code, err := installAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

// installAndRun uses -trimpath, so that the command cannot know where the checkout is.
func installAndRun(m *testing.M) (int, error) {
	bin, err := os.MkdirTemp("", "lock span") // -toolexec is split at spaces
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(bin) }()
	if checkout, err = filepath.Abs("../.."); err != nil {
		return 0, err
	}
	install := exec.Command("go", "install", "-trimpath", "./cmd/lockspan")
	install.Dir, install.Env = checkout, append(os.Environ(), "GOBIN="+bin)
	if out, err := install.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("%w\n%s", err, out)
	}
	lockspan = filepath.Join(bin, "lockspan")
	return m.Run(), nil
}

// soakOnly is for a test that seldom fails, and that compiles much which no other test can use.
func soakOnly(t *testing.T, compiles string) {
	if os.Getenv("LOCKSPAN_SOAK") != "1" {
		t.Skipf("compiles %s once more; set LOCKSPAN_SOAK=1", compiles)
	}
}

// module is a copy of testdata/app.
type module struct {
	*testing.T
	dir string
	env []string
}

func newModule(t *testing.T) module {
	t.Helper()
	m := module{T: t, dir: filepath.Join(t.TempDir(), "app")}
	m.check(os.CopyFS(m.dir, os.DirFS("testdata/app")))
	m.check(os.Rename(m.path("go.mod.txt"), m.path("go.mod")))
	m.check(os.Rename(m.path("starts"), m.path("_starts"))) // the module does not require lockspan
	sums, err := os.ReadFile(filepath.Join(checkout, "go.sum"))
	m.check(err)
	m.check(os.WriteFile(m.path("go.sum"), sums, 0o644))
	return m
}

func (m module) check(err error) {
	if m.Helper(); err != nil {
		m.Fatal(err)
	}
}

func (m module) path(name string) string { return filepath.Join(m.dir, name) }

func (m module) with(env ...string) module {
	m.env = append(m.env, env...)
	return m
}

func (m module) command(name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(m.Context(), 15*time.Minute)
	m.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir = m.dir
	for _, entry := range cmd.Environ() {
		if !strings.HasPrefix(entry, "OTEL_") && !strings.HasPrefix(entry, "LOCKSPAN_") {
			cmd.Env = append(cmd.Env, entry)
		}
	}
	cmd.Env = append(cmd.Env, m.env...)
	return cmd
}

type result struct {
	stdout, stderr string
	code           int
}

func (m module) try(name string, args ...string) result {
	m.Helper()
	var stdout, stderr bytes.Buffer
	cmd := m.command(name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		m.Fatal(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

func (m module) run(name string, args ...string) result {
	m.Helper()
	r := m.try(name, args...)
	if r.code != 0 {
		m.Fatalf("%s %q: exit code %d\n%s%s", name, args, r.code, r.stdout, r.stderr)
	}
	return r
}

func (m module) expect(text string, wanted ...string) {
	m.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			m.Errorf("no %q in:\n%s", want, text)
		}
	}
}

// waits returns a line for each wait in a log: its lock, and its holder's function and site.
func waits(log string) string {
	var b strings.Builder
	for line := range strings.Lines(log) {
		var entry struct {
			Message string
			Lock    string `json:"lock.name"`
			Holder  string `json:"lock.holder.function"`
			Site    string `json:"lock.holder.site"`
		}
		if json.Unmarshal([]byte(line), &entry) == nil && entry.Message == "lock.wait" {
			fmt.Fprintln(&b, entry.Lock, entry.Holder, entry.Site)
		}
	}
	return b.String()
}
