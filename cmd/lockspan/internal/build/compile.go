package build

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// compilation is one run of the compiler, as the go command asked for it.
type compilation struct {
	tool     tool
	path     string // the package's import path
	standard bool
	source   *packageSource
	imports  *importcfg
	tasks    []string // see importedTasks
}

// attempt is one way to compile a package. Whatever lockspan adds may fail to compile, and a
// program that builds plainly should build here too. So a package has a list of attempts, each of
// which changes less than the one before, and the first that compiles is kept.
type attempt struct {
	imports *importcfg // says what "sync" means
	patches []patch.Patch
	note    string // for "lockspan go -v"
}

// warningPrefix begins a note that is shown even without -v.
const warningPrefix = "warning: "

// compile is for the standard library and the program's own packages.
func (p *Plan) compile(t tool) error {
	if !t.has("-importcfg") {
		return t.run()
	}
	c, err := newCompilation(t)
	if err != nil {
		return err
	}
	if err := c.compileFirst(p.attempts(c)); err != nil {
		return err
	}
	if p.Patched && c.path == "runtime" {
		if err := c.keepIntrinsics(); err != nil {
			return err
		}
	}
	return noteTask(t, c.tasks)
}

func newCompilation(t tool) (c *compilation, err error) {
	// The go command names a package that is compiled for a test as "path [test]".
	path, _, _ := strings.Cut(os.Getenv("TOOLEXEC_IMPORTPATH"), " ")
	c = &compilation{tool: t, path: path, standard: t.has("-std")}
	if c.standard && t.has("-coveragecfg") {
		return nil, fmt.Errorf("the standard library cannot be covered, since the locks are built on it; "+
			"leave %s out of -coverpkg", path)
	}
	if c.standard {
		c.tool = t.without("-pgoprofile") // it must come out as it did for the core
	}
	c.imports, err = t.imports()
	if err != nil {
		return nil, err
	}
	c.source, err = readSource(t)
	if err != nil {
		return nil, err
	}
	c.tasks, err = importedTasks(c.source, c.imports)
	return c, err
}

// attempts returns the ways to compile a package, best first.
func (p *Plan) attempts(c *compilation) []attempt {
	plain := attempt{imports: c.imports}
	if p.Core[c.path] != "" { // the program's own copy of the core is never used
		return []attempt{plain}
	}
	maps.Copy(c.imports.archives, p.Core)

	patches := p.patchesFor(c)
	if p.isFoundation(c.path) {
		// The core needs all of these. If they fail, prepare builds a core that needs none.
		return []attempt{{imports: c.imports, patches: patches}}
	}

	attempts := []attempt{plain}
	unswapped := slices.ContainsFunc(patches, func(row patch.Patch) bool { return row.Unswapped })
	var transactions []patch.Patch
	if !unswapped && !isLibrary(c.path) {
		attempts, transactions = p.swap(c)
	}
	best, rest := attempts[0], attempts[1:]
	best, patches = c.withoutUnsafeOn32Bit(best, patches)
	attempts = append(c.patched(best, append(transactions, patches...)), rest...)

	if c.tool.value("-p") == "main" && c.source.packageName() == "main" {
		for i := range attempts {
			attempts[i].patches = append(slices.Clip(attempts[i].patches), importBoot)
		}
	}
	return attempts
}

// importBoot makes a program start lockspan. The linker puts the pipeline in that package's place.
var importBoot = patch.Patch{Files: []string{fmt.Sprintf("package main\nimport _ %q\n", bootPath)}}

// compileFirst keeps the first attempt that compiles.
//
// If none does, it shows the errors of the first attempt, since a later one may have more that come
// only from leaving the package unswapped. But if a later one has its errors in the same places,
// it shows those, which are closer to the words of the plain build.
func (c *compilation) compileFirst(attempts []attempt) error {
	var messages []byte
	var failure error
	for _, a := range attempts {
		compiler, err := c.commandFor(a)
		if err != nil {
			return err
		}
		out, err := compiler.try()
		if err == nil {
			if _, err := os.Stdout.Write(out); err != nil {
				return err
			}
			return c.saveNote(a.note, messages)
		}
		if failure == nil || inSamePlaces(out, messages) {
			messages = out
			failure = err
		}
	}
	_, _ = os.Stdout.Write(append(messages, c.adviceOn(messages)...)) // the exit code tells in any case
	return failure
}

// commandFor writes the files of an attempt, and returns the command line that compiles them.
func (c *compilation) commandFor(a attempt) (tool, error) {
	files, err := c.writePatched(a.patches)
	if err != nil {
		return tool{}, err
	}
	return c.tool.withFiles(files).withImports(a.imports)
}

// saveNote keeps a note in the package's archive, with the reason why a better attempt failed.
func (c *compilation) saveNote(note string, earlierMessages []byte) error {
	if note == "" {
		return nil
	}
	if reason := firstError(earlierMessages); reason != "" {
		note += ": " + reason
	}
	if strings.HasPrefix(note, warningPrefix) {
		fmt.Fprintln(os.Stderr, "lockspan:", note)
	}
	return addMember(c.tool.value("-o"), noteMember, note)
}

// firstError returns the first line of the compiler's output, without the directory of its file.
func firstError(messages []byte) string {
	line, _, _ := strings.Cut(string(messages), "\n")
	place, _, _ := strings.Cut(line, " ")
	return line[strings.LastIndexAny(place, `/\`)+1:]
}

var errorPlace = regexp.MustCompile(`(?m)^.*?:\d+:\d+:`)

func inSamePlaces(messages, others []byte) bool {
	return slices.EqualFunc(errorPlace.FindAll(messages, -1), errorPlace.FindAll(others, -1), bytes.Equal)
}

// adviceOn returns a line that says what to do about errors that lockspan has caused, or "".
func (c *compilation) adviceOn(messages []byte) string {
	switch {
	case bytes.Contains(messages, []byte(standInPath)) && bytes.Contains(messages, []byte(`"sync".`)):
		return mixedLocksAdvice + "\n"
	case isLibrary(c.tool.value("-p")):
		return versionAdvice + "\n"
	}
	return ""
}

const (
	mixedLocksAdvice = "lockspan: a lock passes between a package whose locks are swapped and one whose locks are not; " +
		"name both in -exclude, or both in -include"

	versionAdvice = "lockspan: the program uses another version of lockspan than this command; " +
		"build with that version's (go run github.com/lockspan/lockspan/cmd/lockspan go build), " +
		"or upgrade the program's"
)
