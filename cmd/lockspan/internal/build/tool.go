package build

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// tool is a command line that the go command has made for the compiler, the linker or the like.
// Its methods that change the line return a copy.
type tool struct {
	path   string
	args   []string
	format responseFormat
}

func (t tool) name() string { return strings.TrimSuffix(filepath.Base(t.path), ".exe") }

func (t tool) run() error { return t.runWith(os.Stdout, os.Stderr) }

func (t tool) runWith(stdout, stderr io.Writer) error {
	args, remove, err := t.shortArgs()
	defer remove()
	if err != nil {
		return err
	}
	cmd := exec.Command(t.path, args...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	return cmd.Run()
}

// try runs the tool and returns its output, for a caller that may add to that, or try again.
func (t tool) try() ([]byte, error) {
	var out bytes.Buffer
	err := t.runWith(&out, &out)
	return out.Bytes(), err
}

// has reports whether t has a flag, with or without "=" and a value.
func (t tool) has(flag string) bool {
	return slices.ContainsFunc(t.args, func(arg string) bool {
		return arg == flag || strings.HasPrefix(arg, flag+"=")
	})
}

// value returns the argument that follows flag, or "".
func (t tool) value(flag string) string {
	if i := slices.Index(t.args, flag); i >= 0 && i+1 < len(t.args) {
		return t.args[i+1]
	}
	return ""
}

// with replaces the value of a flag that t has.
func (t tool) with(flag, value string) tool {
	t.args = slices.Clone(t.args)
	if i := slices.Index(t.args, flag); i >= 0 {
		t.args[i+1] = value
	}
	return t
}

// without removes a flag of the form -flag=value.
func (t tool) without(flag string) tool {
	t.args = slices.DeleteFunc(slices.Clone(t.args), func(arg string) bool { return strings.HasPrefix(arg, flag+"=") })
	return t
}

// files returns the compiler's source files. Those of an overlay can have any name, so
// they are known by their place: after -importcfg and the few flags that follow it.
func (t tool) files() []string {
	rest := t.args[max(0, slices.Index(t.args, "-importcfg")):]
	for len(rest) > 0 && strings.HasPrefix(rest[0], "-") {
		length := 1
		if slices.Contains([]string{"-importcfg", "-embedcfg", "-asmhdr"}, rest[0]) {
			length = 2
		}
		rest = rest[min(length, len(rest)):]
	}
	return slices.Clone(rest)
}

// beforeOverlay returns the name of the file that an overlay has replaced with this one. The go
// command tells the compiler that in -trimpath. Any other name is returned as it is.
func (t tool) beforeOverlay(name string) string {
	for _, rewrite := range strings.Split(t.value("-trimpath"), ";") {
		if original, ok := strings.CutPrefix(rewrite, name+"=>"); ok {
			return original
		}
	}
	return name
}

// withFiles replaces the source files.
func (t tool) withFiles(files []string) tool {
	t.args = slices.Concat(t.args[:len(t.args)-len(t.files())], files)
	return t
}

// scratch writes a file in the go command's directory for this run, which that removes afterwards.
func (t tool) scratch(name string, text []byte) (string, error) {
	name = filepath.Join(filepath.Dir(t.value("-importcfg")), "lockspan_"+name)
	return name, os.WriteFile(name, text, 0o644)
}
