// Package build stands between the go command and its tools.
//
// No lock is swapped by editing source. The compiler is told that "sync" means
// another package (compile.go), which was built beforehand, beside the program.
// The pipeline is built when the program is linked (pipeline.go), against the
// archives of OpenTelemetry that the program has. All else that it needs is compiled
// under private import paths (private.go), so that no version of the program's moves.
//
// Both are built by the go command, in the library's own module. They can be linked
// with the program because all three builds take the standard library from the same
// entries of the build cache, which Plan.Identity keeps apart from ordinary builds'.
package build

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	_ "github.com/lockspan/lockspan" // fills in source.Files
	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
	"github.com/lockspan/lockspan/internal/source"
)

// Command is the hidden subcommand that the go command is given as its -toolexec.
const Command = "toolexec"

const (
	standInPath  = declare.StandIn
	builtPath    = source.Module + "/internal/built"
	bootPath     = builtPath + "/boot"
	callsitePath = source.Module + "/internal/callsite"
	namingPath   = source.Module + "/internal/naming"
	autoPath     = source.Module + "/exporters/internal/auto"
)

// Plan is all that a tool's run needs to know of the build around it.
type Plan struct {
	Self    string // this program
	Go      string // the toolchain's own go command
	Tools   string // the directory of its compiler
	Library string // the directory of the library's module

	Responses responseFormat // of the toolchain's response files

	Release            debug.Module // the library's
	Versions           []Versions   // of its dependencies, best first
	GOPATH, GOMODCACHE string       // for its builds

	Flags            []string // those of the build that change the standard library's archives
	Tags             []string
	Include, Exclude []string // patterns of import paths
	Test             bool
	Accept           []string
	Patched          bool // the standard library is: see package patches

	// Identity and LinkIdentity are added to the versions of the tools, by which the go
	// command keys its cache.
	Identity, LinkIdentity string

	// Core has the archives of aqs and what it needs of the library, by import path.
	// Foundation is what it needs of the standard library, which cannot import it.
	// CoreOrder has the paths of both, each after its imports.
	Core       map[string]string
	Foundation []string
	CoreOrder  []string

	// CoreModules are linked with the core. CoreIdentity stands for their versions beside
	// the other identities, since it is known only once they are fetched.
	CoreModules  []debug.Module
	CoreIdentity string

	// Private is set in the library's own builds.
	Private *Private
}

// pinned stands for the command's source in Identity. Whoever works on the command
// can set it with -ldflags=-X, and be spared a rebuild of everything at each edit.
var pinned string

// coreTags are those that choose between files of the core or its foundation.
var coreTags = []string{"purego", "lockspan_portable", "lockspan_explore", "math_big_pure_go", "faketime", "timetzdata", "debuglog"}

// Prepare completes a plan that has the user's wishes, and builds the core for a release
// of Go, such as "go1.26", and an architecture.
func (p *Plan) Prepare(release, arch string) error {
	p.Responses = responseFormatOf(release)
	why := p.prepareWithPatches(release, arch)
	if why == nil {
		return nil
	}
	p.Patched = false
	fmt.Fprintf(os.Stderr, "lockspan: warning: the runtime is left as it is, so %s. The reason: %v\n", patch.UncheckedLoss, why)
	if p.detectsRaces() {
		p.Exclude = append(p.Exclude, "all")
		fmt.Fprintln(os.Stderr, "lockspan: warning: lockspan's locks would then hide races, so with -race only the packages in -include are swapped")
	}
	return p.prepareCore()
}

func (p *Plan) prepareWithPatches(release, arch string) error {
	if !patch.Checked(release) {
		return fmt.Errorf("this version of lockspan has not been checked on %s", cmp.Or(release, "this toolchain"))
	}
	if p.detectsRaces() && !patch.HidesFromRace(arch) {
		return fmt.Errorf("the patches have no part for -race on %s", arch)
	}
	p.Patched = true
	return p.prepareCore()
}

// detectsRaces goes by the last -race among the flags, as the go command does.
func (p *Plan) detectsRaces() (on bool) {
	for _, flag := range p.Flags {
		if name, value, _ := strings.Cut(flag, "="); name == "-race" {
			on, _ = strconv.ParseBool(cmp.Or(value, "true"))
		}
	}
	return on
}

func (p *Plan) prepareCore() error {
	rewriting := pinned
	if rewriting == "" {
		rewriting = source.Digest("cmd/lockspan/internal/build", "cmd/lockspan/internal/patch", "cmd/lockspan/internal/declare")
	}
	// The go command does not know that every package now depends on the core, and so on
	// flags that it takes to concern only packages below that.
	aimed := slices.DeleteFunc(slices.Clone(p.Flags), func(f string) bool { return !strings.Contains(f, "flags=") })
	aimed = append(aimed, slices.DeleteFunc(slices.Clone(p.Tags), func(tag string) bool { return !slices.Contains(coreTags, tag) })...)
	p.Identity = digest(rewriting, source.Digest("aqs", "internal", "go.mod"), fmt.Sprintf("%q", [][]string{p.Include, p.Exclude, aimed}), fmt.Sprint(p.Patched))
	p.LinkIdentity = digest(p.Identity, source.Digest(), fmt.Sprintf("%v %q %v", p.Test, p.Accept, p.Release))

	packages, err := p.buildCore()
	if err != nil {
		return fmt.Errorf("building the library: %w", err)
	}
	p.Core = make(map[string]string)
	for _, pkg := range slices.Backward(packages) {
		p.CoreOrder = append(p.CoreOrder, pkg.ImportPath)
		if pkg.Standard {
			p.Foundation = append(p.Foundation, pkg.ImportPath)
		} else {
			p.Core[pkg.ImportPath] = pkg.Export
		}
	}
	p.CoreModules = modulesOf(packages)
	return nil
}

// buildCore takes the best versions that can be fetched.
func (p *Plan) buildCore() (packages []builtPackage, err error) {
	for _, versions := range p.Versions {
		p.CoreIdentity = digest(string(versions.Mod()))
		packages, err = p.build(request{root: bootPath, modules: modules{versions: versions}})
		if !isFetchError(err) {
			break
		}
	}
	return packages, err
}

// isFoundation reports whether the core imports a standard package. While the core is being built,
// no other is compiled.
func (p *Plan) isFoundation(path string) bool {
	return p.Core == nil || slices.Contains(p.Foundation, path)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:12])
}

// Flag saves the plan, and returns the flag that has the go command follow it. Nobody
// stays to remove the file, so builds that have the same plan share one.
func (p *Plan) Flag() (string, error) {
	return p.saveAs(filepath.Join(p.Library, ".plans", digest(fmt.Sprintf("%#v", *p))))
}

func (p *Plan) saveAs(name string) (flag string, err error) {
	text, err := json.Marshal(p)
	if err == nil {
		err = source.WriteFile(name, text)
	}
	return "-toolexec=" + quote(p.Self) + " " + Command + " " + string(p.Responses) + " " + quote(name), err
}

// quote follows the go command, which knows no escapes.
func quote(s string) string {
	if strings.Contains(s, "'") {
		return `"` + s + `"`
	}
	return "'" + s + "'"
}

func loadPlan(name string) (*Plan, error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	p := new(Plan)
	return p, json.Unmarshal(text, p)
}

// includes reports whether -include names a package.
func (p *Plan) includes(path string, standard bool) bool {
	return matches(p.Include, path, standard)
}

// excludes reports whether -exclude names a package, and -include does not.
func (p *Plan) excludes(path string, standard bool) bool {
	return matches(p.Exclude, path, standard) && !p.includes(path, standard)
}

// looksStandard goes by the path alone: that of any other package begins with a host's name.
func looksStandard(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return !strings.Contains(first, ".")
}

// matches knows "std", "all", and "..." as the go command does.
func matches(patterns []string, path string, standard bool) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		if pattern == "std" || pattern == "all" {
			return standard || pattern == "all"
		}
		expression := strings.ReplaceAll(regexp.QuoteMeta(pattern), `\.\.\.`, ".*")
		if tree, ok := strings.CutSuffix(expression, "/.*"); ok {
			expression = tree + "(/.*)?"
		}
		matched, _ := regexp.MatchString("^"+expression+"$", path) // it was quoted
		return matched
	})
}

// isLibrary leaves out the sample service and the command, which only use the library.
func isLibrary(path string) bool {
	inside, ok := strings.CutPrefix(path, source.Module+"/")
	top, _, _ := strings.Cut(inside, "/")
	return ok && slices.Contains([]string{"aqs", "trace", "exporters", "internal"}, top)
}
