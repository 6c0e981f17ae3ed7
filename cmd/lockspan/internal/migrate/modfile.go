package migrate

import (
	"encoding/json"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

// modFile is a go.mod as the go command reads it.
type modFile struct {
	Go, Toolchain string
	Require       []module
	Replace       []struct{ Old module }

	defaults string // of the godebug line, which not every release prints
}

type module struct{ Path, Version string }

// modEdit runs "go mod edit" on text, and returns what it prints.
func modEdit(text string, flags ...string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "lockspan")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := os.WriteFile(filepath.Join(dir, "edited.mod"), []byte(text), 0o644); err != nil {
		return nil, err
	}
	cmd := exec.Command("go", slices.Concat([]string{"mod", "edit"}, flags, []string{"edited.mod"})...)
	cmd.Dir = dir
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("reading go.mod: %w", err)
	}
	return out, nil
}

var defaultsLine = regexp.MustCompile(`(?m)^\s*(?:godebug\s+)?default=(\S+)`)

func parseGoMod(text string) (*modFile, error) {
	out, err := modEdit(text, "-json")
	if err != nil {
		return nil, err
	}
	f := new(modFile)
	if found := defaultsLine.FindStringSubmatch(text); found != nil {
		f.defaults = found[1]
	}
	return f, json.Unmarshal(out, f)
}

// language returns the version of Go that the module is written in, such as "go1.23".
func language(f *modFile) string { return version.Lang("go" + goLine(f)) }

func goLine(f *modFile) string {
	if f.Go == "" {
		return "1.16" // as the go command assumes
	}
	return f.Go
}

// requirement returns the version of a module that f requires, or "".
func requirement(f *modFile, path string) string {
	if i := slices.IndexFunc(f.Require, func(m module) bool { return m.Path == path }); i >= 0 {
		return f.Require[i].Version
	}
	return ""
}

func replacesLibrary(f *modFile) bool {
	return slices.ContainsFunc(f.Replace, func(r struct{ Old module }) bool { return r.Old.Path == libraryPath })
}
