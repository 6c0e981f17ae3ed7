package build

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// warning begins a note that is shown without -v.
const warning = "warning: "

// attempt is one way to compile a package.
type attempt struct {
	files   []string
	imports *importcfg
	note    string
}

// compile is for the standard library and the program's own packages.
func (p *Plan) compile(t tool) error {
	if !t.has("-importcfg") {
		return t.run()
	}
	// The go command names a package that is compiled for a test as "path [test]".
	path, _, _ := strings.Cut(os.Getenv("TOOLEXEC_IMPORTPATH"), " ")
	standard := t.has("-std")
	if standard && t.has("-coveragecfg") {
		return fmt.Errorf("the standard library cannot be covered, since the locks are built on it; leave %s out of -coverpkg", path)
	}
	if standard {
		t = t.without("-pgoprofile") // it must come out as it did for the core
	}
	imports, err := t.imports()
	if err != nil {
		return err
	}
	src, err := readSource(t)
	if err != nil {
		return err
	}
	src.tasks, err = importedTasks(src, imports)
	if err != nil {
		return err
	}
	attempts, err := p.attempts(t, path, src, attempt{files: t.files(), imports: imports})
	if err != nil {
		return err
	}
	if err := t.compileFirst(attempts); err != nil {
		return err
	}
	return noteTask(t, src.tasks)
}

// attempts returns the ways to compile a package, best first. Plain changes nothing.
func (p *Plan) attempts(t tool, path string, src *packageSource, plain attempt) (attempts []attempt, err error) {
	attempts = []attempt{plain}
	if p.Core[path] != "" { // the program's own copy of the core is never used
		return attempts, nil
	}
	maps.Copy(plain.imports.archives, p.Core)
	standard := t.has("-std")
	// While the core is being built, all that is compiled is its foundation.
	founding := p.Core == nil || slices.Contains(p.Foundation, path)
	switch change, patched := patch.Standard[path]; {
	case patched && p.Patched && founding: // the core needs it, and Prepare falls back on one that does not
		if attempts[0].files, err = applyPatch(t, src, change); err != nil {
			return nil, err
		}
	case patched && p.Patched:
		attempts = patchIfItFits(t, src, change, plain)
	case path == sdkPath:
		attempts = patchSDK(t, src, plain)
	case !founding && !isLibrary(path):
		if attempts, err = p.swap(t, strings.TrimSuffix(path, "_test"), src, plain); err != nil {
			return nil, err
		}
		if change, ok := patch.Observed[path]; ok && !p.excludes(path, standard) {
			attempts = observe(t, src, change, attempts)
		}
	}
	if t.value("-p") == "main" && src.name() == "main" {
		boot, err := t.scratch("boot.go", fmt.Appendf(nil, "package main\nimport _ %q\n", bootPath))
		if err != nil {
			return nil, err
		}
		for i := range attempts {
			attempts[i].files = append(slices.Clip(attempts[i].files), boot)
		}
	}
	return attempts, nil
}

// compileFirst keeps the first attempt that compiles. If none does, the errors of the
// first are those of the source, and are best put in the words of one that changes less.
func (t tool) compileFirst(attempts []attempt) error {
	var (
		complaint []byte
		failure   error
	)
	for _, a := range attempts {
		changed, err := t.withFiles(a.files).withImports(a.imports)
		if err != nil {
			return err
		}
		out, err := changed.try()
		if err == nil {
			_, err = os.Stdout.Write(out)
			if first, _, _ := strings.Cut(string(complaint), "\n"); a.note != "" && first != "" {
				a.note += ": " + first[strings.LastIndexAny(first[:strings.Index(first+" ", " ")], `/\`)+1:]
			}
			if a.note != "" {
				err = errors.Join(err, addMember(t.value("-o"), noteMember, a.note))
			}
			if strings.HasPrefix(a.note, warning) {
				fmt.Fprintln(os.Stderr, "lockspan:", a.note)
			}
			return err
		}
		if failure == nil || slices.EqualFunc(errorPlace.FindAll(out, -1), errorPlace.FindAll(complaint, -1), bytes.Equal) {
			complaint, failure = out, err
		}
	}
	if bytes.Contains(complaint, []byte(standInPath)) && bytes.Contains(complaint, []byte(`"sync".`)) {
		complaint = append(complaint, "lockspan: a lock passes between a package whose locks are swapped and one whose locks are not; "+
			"name both in -exclude, or both in -include\n"...)
	} else if isLibrary(t.value("-p")) {
		complaint = append(complaint, versionAdvice+"\n"...)
	}
	_, _ = os.Stdout.Write(complaint) // the exit code tells in any case
	return failure
}

var errorPlace = regexp.MustCompile(`(?m)^.*?:\d+:\d+:`)

const versionAdvice = "lockspan: the program uses another version of lockspan than this command; " +
	"build with that version's (go run github.com/lockspan/lockspan/cmd/lockspan go build), or upgrade the program's"
