package build

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Toolexec runs a tool, given the format of response files, the plan's file and the tool's command line.
func Toolexec(args []string) int {
	if len(args) < 3 {
		fmt.Fprintln(os.Stderr, `lockspan: toolexec is for the go command; use "lockspan go build"`)
		return 2
	}
	err := run(args[1], tool{path: args[2], args: args[3:], format: responseFormat(args[0])})
	if exit := new(exec.ExitError); errors.As(err, &exit) && err == error(exit) && exit.Exited() { //nolint:errorlint // a wrapped one has more to say
		return exit.ExitCode()
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "lockspan:", err)
		return 1
	}
	return 0
}

func run(planFile string, t tool) error {
	p, err := loadPlan(planFile)
	if err != nil {
		return err
	}
	version := slices.Equal(t.args, []string{"-V=full"})
	switch name := t.name(); {
	case name == "compile" && version && filepath.Dir(t.path) != p.Tools:
		return fmt.Errorf("the go command has switched to the toolchain of %s; name that version in GOTOOLCHAIN", t.path)
	case name == "compile" && version:
		return t.printVersion(p.Identity + p.CoreIdentity)
	case name == "link" && version:
		return t.printVersion(p.LinkIdentity + p.CoreIdentity + p.variables())
	case version:
	case name == "asm" && p.Patched && t.value("-p") == "runtime":
		return assembleRuntime(t)
	case p.Private != nil && (name == "compile" || name == "asm") && t.has("-p") && !t.has("-std"):
		return p.runPrivately(t)
	case name == "compile":
		return p.compile(t)
	case name == "link":
		return p.link(t)
	case name == "vet" && len(t.args) > 0 && strings.HasSuffix(t.args[len(t.args)-1], ".cfg"):
		return p.vet(t)
	}
	return t.run()
}

// variables stands for lockspan's environment variables in the key of a cached test result.
// The go command notes only those that are read once the tests have begun.
func (p *Plan) variables() string {
	if !p.Test {
		return ""
	}
	ours := slices.DeleteFunc(os.Environ(), func(entry string) bool { return !strings.HasPrefix(entry, "LOCKSPAN_") })
	return digest(slices.Sorted(slices.Values(ours))...)
}

// tool is a command line of the go command's making.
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
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, stdout, stderr
	return cmd.Run()
}

// try keeps what the tool says, for when another attempt may follow.
func (t tool) try() ([]byte, error) {
	var out bytes.Buffer
	err := t.runWith(&out, &out)
	return out.Bytes(), err
}

func (t tool) printVersion(identity string) error {
	out, err := t.try()
	if err != nil {
		return fmt.Errorf("%s: %w: %s", t.path, err, out)
	}
	// Of a release the go command takes the whole line, and otherwise its end.
	line := string(bytes.TrimSpace(out))
	if strings.Contains(line, " buildID=") {
		line += identity
	} else {
		line += " lockspan=" + identity
	}
	_, err = fmt.Println(line)
	return err
}

func (t tool) has(flag string) bool {
	return slices.ContainsFunc(t.args, func(arg string) bool { return arg == flag || strings.HasPrefix(arg, flag+"=") })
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

// beforeOverlay returns the file that an overlay's stands for, and otherwise name.
func (t tool) beforeOverlay(name string) string {
	for _, rewrite := range strings.Split(t.value("-trimpath"), ";") {
		if original, ok := strings.CutPrefix(rewrite, name+"=>"); ok {
			return original
		}
	}
	return name
}

func (t tool) withFiles(files []string) tool {
	t.args = slices.Concat(t.args[:len(t.args)-len(t.files())], files)
	return t
}

// scratch writes a file among the go command's own for this run, which it removes.
func (t tool) scratch(name string, text []byte) (string, error) {
	name = filepath.Join(filepath.Dir(t.value("-importcfg")), "lockspan_"+name)
	return name, os.WriteFile(name, text, 0o644)
}
