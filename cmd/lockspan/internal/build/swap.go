package build

import (
	"fmt"
	"go/build"
	"go/types"
	"os"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// Swapped is the note of a package whose locks were.
const Swapped = "swapped"

// swap returns the attempts for a package that may have locks, of which plain is the
// one that changes nothing.
func (p *Plan) swap(t tool, path string, src *packageSource, plain attempt) ([]attempt, error) {
	standard := t.has("-std")
	hasLocks := plain.imports.has("sync") && src.namesSyncLocks()
	if !hasLocks && (standard || !src.mayUseLocks()) {
		return []attempt{plain}, nil
	}
	included := matches(p.Include, path, standard)

	// What is generated below must come from the types that the package is compiled with.
	var checked *declare.Package
	best := plain
	switch {
	case !hasLocks:
	case p.excludes(path, standard):
		best.note = "not swapped: excluded by a flag"
	default:
		best.imports, best.note = plain.imports.swapped(), Swapped
		checked = src.check(path, best.imports)
		if why := p.objection(checked, plain.imports, standard); why != "" && !included {
			best.imports, best.note, checked = plain.imports, "not swapped: "+why, nil
		}
	}
	if checked == nil {
		checked = src.check(path, best.imports)
	}
	if !standard && !included {
		p.warnOfOthersLocks(path, checked, plain.imports)
	}

	plain.note = best.note
	if best.note == Swapped {
		plain.note = "not swapped, since it would not compile"
	}
	if keeps := checked.Keeps(); len(keeps) > 0 && !standard && patch.Observed[path].Files == nil {
		files, err := withKeeps(t, src, keeps)
		if err != nil {
			return nil, err
		}
		best.files = files
	}
	// A table is declared in an init function. That must not give a task to a package that has none.
	if table := declarations(t.value("-p"), src.name(), checked); table != nil && len(src.tasks) > 0 {
		name, err := t.scratch("names.go", table)
		if err != nil {
			return nil, err
		}
		best.files = append(slices.Clip(best.files), name)
	}
	return []attempt{best, plain}, nil
}

func (p *Plan) excludes(path string, standard bool) bool {
	return matches(p.Exclude, path, standard) && !matches(p.Include, path, standard)
}

// objection says why the layout of a package's locks could matter, or returns "".
func (p *Plan) objection(swapped *declare.Package, imports *importcfg, standard bool) string {
	if !standard { // its casts are known, and do no harm
		for _, reliance := range swapped.Reliances(p.keepsSync(imports)) {
			if reliance.Own {
				return reliance.Why
			}
		}
	}
	if is32Bit() {
		return swapped.Misaligns()
	}
	return ""
}

// warnOfOthersLocks is for what leaving this package alone cannot cure.
func (p *Plan) warnOfOthersLocks(path string, checked *declare.Package, imports *importcfg) {
	for _, reliance := range checked.Reliances(p.keepsSync(imports)) {
		if reliance.Sure {
			fmt.Fprintf(os.Stderr, "lockspan: warning: %s: %s of another package; -exclude the package that declares it\n", path, reliance.Why)
			return
		}
	}
}

// keepsSync returns a function that reports whether a package has sync's own locks. The
// target of a go:linkname need not be imported, and so may not have been compiled yet.
func (p *Plan) keepsSync(imports *importcfg) func(path string) bool {
	return func(path string) bool {
		if note, err := Note(imports.archives[path]); err == nil {
			return !strings.HasPrefix(note, Swapped)
		}
		first, _, _ := strings.Cut(path, "/")
		return slices.Contains(p.Foundation, path) || p.excludes(path, !strings.Contains(first, "."))
	}
}

// is32Bit is about the target, which the go command gives its tools in GOARCH.
func is32Bit() bool {
	sizes := types.SizesFor("gc", build.Default.GOARCH)
	return sizes != nil && sizes.Sizeof(types.Typ[types.Uintptr]) == 4
}
