package build

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
	"github.com/lockspan/lockspan/internal/source"
)

// prepare builds the core for a release of Go, such as "go1.26", and an architecture, and completes
// the plan with it. If Go's core cannot be patched, it warns and does without.
func (p *Plan) prepare(release, arch string) error {
	p.Responses = responseFormatOf(release)
	why := p.prepareWithPatches(release, arch)
	if why == nil {
		return nil
	}
	p.Patched = false
	warn("the runtime is left as it is, so %s. The reason: %v", patch.UncheckedLoss, why)
	if p.detectsRaces() {
		p.Exclude = append(p.Exclude, "all")
		warn("lockspan's locks would then hide races, so with -race only the packages in -include are swapped")
	}
	return p.prepareCore()
}

func warn(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "lockspan: "+warningPrefix+format+"\n", args...)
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
		name, value, _ := strings.Cut(flag, "=")
		if name == "-race" {
			on, _ = strconv.ParseBool(cmp.Or(value, "true"))
		}
	}
	return on
}

func (p *Plan) prepareCore() error {
	p.setIdentities()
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
		packages, err = p.buildLibrary(request{root: bootPath, modules: modules{versions: versions}})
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

// pinned stands for the command's source in Identity. Whoever works on the command
// can set it with -ldflags=-X, and be spared a rebuild of everything at each edit.
var pinned string

// setIdentities sums up what the go command cannot know of a build. It would otherwise take stale
// archives from its cache.
func (p *Plan) setIdentities() {
	const internal = "cmd/lockspan/internal/"
	command := cmp.Or(pinned, source.Digest(internal+"build", internal+"patch", internal+"declare"))
	core := source.Digest("aqs", "internal", "go.mod")
	flags := fmt.Sprintf("%q", [][]string{p.Include, p.Exclude, p.flagsOfCore()})
	p.Identity = digest(command, core, flags, fmt.Sprint(p.Patched))
	p.LinkIdentity = digest(p.Identity, source.Digest(), fmt.Sprintf("%v %q %v", p.Test, p.Accept, p.Release))
}

// coreTags are those that choose between files of the core or its foundation.
var coreTags = []string{
	"purego", "lockspan_portable", "lockspan_explore", "math_big_pure_go", "faketime", "timetzdata", "debuglog",
}

// flagsOfCore returns the flags and tags that may change the core, and no other package. The go
// command does not know that every package depends on the core, and would not compile those again.
func (p *Plan) flagsOfCore() (flags []string) {
	for _, flag := range p.Flags {
		if strings.Contains(flag, "flags=") { // -gcflags or -asmflags, with a pattern
			flags = append(flags, flag)
		}
	}
	for _, tag := range p.Tags {
		if slices.Contains(coreTags, tag) {
			flags = append(flags, tag)
		}
	}
	return flags
}
