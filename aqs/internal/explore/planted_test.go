//go:build lockspan_explore

package explore_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

var replayCommand = regexp.MustCompile(`(LOCKSPAN_SCHEDULE=\S+) go test -tags lockspan_explore -run '(.*)' ./aqs`)

// This shows that the explorer can fail, by giving it broken copies of package aqs. The go command's
// overlay makes them, so no source is changed. Each takes a build, so outside a soak only one bug of
// each group is run, and the others are only checked to fit the source.
func TestExploreCatchesPlantedBugs(t *testing.T) {
	dir, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	intact := build(t, dir, map[string]string{})
	for _, b := range slices.Concat(bugGroups...) {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			overlay := plant(t, dir, b)
			leadsGroup := slices.ContainsFunc(bugGroups, func(group []bug) bool { return group[0] == b })
			if !leadsGroup && !testrun.Soak() {
				t.Skip("it fits the source; set LOCKSPAN_SOAK=1 to run it")
			}
			pattern := "^TestExplore" + b.caughtBy
			if out, passed := run(intact, pattern); !passed || !strings.Contains(out, "explored") {
				t.Fatalf("%s does not run and pass without the bug:\n%s", pattern, out)
			}

			broken := build(t, dir, overlay)
			out, passed := run(broken, pattern)
			command := replayCommand.FindStringSubmatch(out)
			if passed || command == nil || !strings.Contains(out, b.symptom) {
				t.Fatalf("want a failure with %q and a replay command, got:\n%s", b.symptom, out)
			}

			out, passed = run(broken, command[2], command[1])
			if passed || !strings.Contains(out, b.symptom) || !strings.Contains(out, command[0]) {
				t.Fatalf("%s did not reproduce the failure:\n%s", command[0], out)
			}
			t.Log(command[0])
		})
	}
}

// plant returns an overlay that puts b in the package in dir.
func plant(t *testing.T, dir string, b bug) map[string]string {
	t.Helper()
	path := filepath.Join(dir, "internal", b.file)
	source, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if n := strings.Count(string(source), b.correct); n != 1 {
		t.Fatalf("%s has %d occurrences of %q, want 1", b.file, n, b.correct)
	}
	return map[string]string{path: writeTemp(t, filepath.Base(b.file), []byte(strings.Replace(string(source), b.correct, b.wrong, 1)))}
}

// build compiles the scenarios. It hides the package's other tests, which would
// take most of the time.
func build(t *testing.T, dir string, overlay map[string]string) (binary string) {
	t.Helper()
	tests, err := filepath.Glob(filepath.Join(dir, "*_test.go"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range tests {
		if !strings.HasPrefix(filepath.Base(path), "explore_") {
			overlay[path] = ""
		}
	}
	config, err := json.Marshal(struct{ Replace map[string]string }{overlay})
	if err != nil {
		t.Fatal(err)
	}
	binary = filepath.Join(t.TempDir(), "aqs.test.exe")
	cmd := exec.Command("go", "test", "-c", "-o", binary, "-vet=off", "-ldflags=-s -w", "-tags=lockspan_explore", "-overlay", writeTemp(t, "overlay.json", config))
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("does not compile: %v\n%s", err, out)
	}
	return binary
}

// run uses the bounded search even in a soak: that is the one that must catch
// each bug.
func run(binary, pattern string, env ...string) (output string, passed bool) {
	cmd := exec.Command(binary, "-test.v", "-test.timeout=2m", "-test.run", pattern)
	cmd.Env = append(append(os.Environ(), "LOCKSPAN_SOAK=", "LOCKSPAN_SCHEDULE="), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err == nil
}

func writeTemp(t *testing.T, name string, content []byte) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
