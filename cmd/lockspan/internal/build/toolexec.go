package build

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Command is the hidden subcommand that the go command is given as its -toolexec.
const Command = "toolexec"

// Toolexec runs one tool for the go command, and returns the exit code. Its arguments are the
// format of response files, the plan's file, and the tool's command line.
func Toolexec(args []string) int {
	if len(args) < 3 {
		fmt.Fprintln(os.Stderr, `lockspan: toolexec is for the go command; use "lockspan go build"`)
		return 2
	}
	p, err := loadPlan(args[1])
	if err == nil {
		err = p.run(tool{path: args[2], args: args[3:], format: responseFormat(args[0])})
	}
	if err == nil {
		return 0
	}
	// A tool that has failed has said why. An error that wraps its failure has more to say.
	var exit *exec.ExitError
	if errors.As(err, &exit) && err == error(exit) && exit.Exited() { //nolint:errorlint // as said
		return exit.ExitCode()
	}
	fmt.Fprintln(os.Stderr, "lockspan:", err)
	return 1
}

func (p *Plan) run(t tool) error {
	if slices.Equal(t.args, []string{"-V=full"}) {
		return p.printVersion(t)
	}
	name := t.name()
	private := p.Private != nil && t.has("-p") && !t.has("-std")
	switch {
	case name == "asm" && p.Patched && t.value("-p") == "runtime":
		return assembleRuntime(t)
	case private && (name == "compile" || name == "asm"):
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

// printVersion answers the question by which the go command keys its cache.
func (p *Plan) printVersion(t tool) error {
	var identity string
	switch t.name() {
	case "compile":
		if filepath.Dir(t.path) != p.Tools {
			return fmt.Errorf("the go command has switched to the toolchain of %s; name that version in GOTOOLCHAIN", t.path)
		}
		identity = p.Identity + p.CoreIdentity
	case "link":
		identity = p.LinkIdentity + p.CoreIdentity + p.environmentDigest()
	default:
		return t.run()
	}
	out, err := t.try()
	if err != nil {
		return fmt.Errorf("%s: %w: %s", t.path, err, out)
	}
	// Of a release the go command takes the whole line, and otherwise the build ID at its end.
	line := strings.TrimSpace(string(out))
	if strings.Contains(line, " buildID=") {
		line += identity
	} else {
		line += " lockspan=" + identity
	}
	_, err = fmt.Println(line)
	return err
}

// environmentDigest stands for lockspan's environment variables in the key of a cached test result.
// The go command notes only the variables that are read once the tests have begun.
func (p *Plan) environmentDigest() string {
	if !p.Test {
		return ""
	}
	var entries []string
	for _, entry := range os.Environ() {
		if strings.HasPrefix(entry, "LOCKSPAN_") {
			entries = append(entries, entry)
		}
	}
	slices.Sort(entries)
	return digest(entries...)
}
