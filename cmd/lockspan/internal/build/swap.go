package build

import (
	"go/build"
	"go/types"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// To swap a package's locks is to compile it with "sync" meaning the stand-in package, whose Mutex
// and RWMutex are lockspan's. They are larger than sync's, so a package that may rely on their
// layout is not swapped. Swapped or not, a package that uses locks gets a table of their names.

// swappedNote begins the note of a package whose locks were swapped.
const swappedNote = "swapped"

// swap returns the attempts for a package that may have locks, and the patch for the locks that
// begin its transactions, if it has any.
func (p *Plan) swap(c *compilation) (attempts []attempt, transactions []patch.Patch) {
	plain := attempt{imports: c.imports}
	hasLocks := c.imports.has("sync") && c.source.namesSyncLocks()
	if !hasLocks && (c.standard || !c.source.mayUseLocks()) {
		return []attempt{plain}, nil
	}

	best, checked := p.decideSwap(c, hasLocks)
	checked.warnOfOthersLocks(c)
	plain.note = best.note
	if best.note == swappedNote {
		plain.note = "not swapped, since it would not compile"
	}

	// The names are declared in an init function. That must not give an init task to a package
	// that has none, or the order of initialization would change.
	names := namesFile(c.tool.value("-p"), c.source.packageName(), checked.Package)
	if names != "" && len(c.tasks) > 0 {
		best.patches = []patch.Patch{{Files: []string{names}}}
	}
	if !c.standard {
		transactions = c.source.transactionPatch(checked.TransactionLocks())
	}
	return []attempt{best, plain}, transactions
}

// decideSwap returns the best attempt, and the package as that attempt's compiler will see it.
func (p *Plan) decideSwap(c *compilation, hasLocks bool) (attempt, checkedPackage) {
	unswapped := attempt{imports: c.imports}
	if !hasLocks {
		return unswapped, p.check(c, c.imports)
	}
	if p.excludes(c.testedPath(), c.standard) {
		unswapped.note = "not swapped: excluded by a flag"
		return unswapped, p.check(c, c.imports)
	}
	swapped := attempt{imports: c.imports.swapped(), note: swappedNote}
	checked := p.check(c, swapped.imports)
	objection := checked.objection()
	if objection == "" || p.includes(c.testedPath(), c.standard) {
		return swapped, checked
	}
	// The names must come from the types that the package is compiled with, which are now others.
	unswapped.note = "not swapped: " + objection
	return unswapped, p.check(c, c.imports)
}

// testedPath gives an external test the path of the package that it tests.
func (c *compilation) testedPath() string { return strings.TrimSuffix(c.path, "_test") }

// checkedPackage is a package whose types have been checked, with one meaning of "sync".
type checkedPackage struct {
	*declare.Package
	layoutUses []declare.LayoutUse
}

func (p *Plan) check(c *compilation, imports *importcfg) checkedPackage {
	checked := checkedPackage{Package: c.source.check(c.testedPath(), imports)}
	// The standard library's casts are known, and do no harm. With -include, the user vouches for them.
	if !c.standard && !p.includes(c.testedPath(), c.standard) {
		checked.layoutUses = checked.LayoutUses(func(path string) bool { return p.isUnswapped(path, c.imports) })
	}
	return checked
}

// objection says why the layout of the package's own locks could matter, or returns "".
func (checked checkedPackage) objection() string {
	for _, use := range checked.layoutUses {
		if use.Own {
			return use.Why
		}
	}
	if is32Bit() {
		return checked.Misaligns()
	}
	return ""
}

// warnOfOthersLocks is for a package that looks inside the locks of another. Leaving this one
// unswapped would not help.
func (checked checkedPackage) warnOfOthersLocks(c *compilation) {
	for _, use := range checked.layoutUses {
		if use.Sure {
			warn("%s: %s of another package; -exclude the package that declares it", c.testedPath(), use.Why)
			return
		}
	}
}

// isUnswapped reports whether another package has sync's own locks. Its archive says so. But the
// target of a go:linkname need not be imported, and so may not have been compiled yet.
func (p *Plan) isUnswapped(path string, imports *importcfg) bool {
	if note, err := readNote(imports.archives[path]); err == nil {
		return !strings.HasPrefix(note, swappedNote)
	}
	return slices.Contains(p.Foundation, path) || p.excludes(path, looksStandard(path))
}

// is32Bit is about the target, which the go command gives its tools in GOARCH.
func is32Bit() bool {
	sizes := types.SizesFor("gc", build.Default.GOARCH)
	return sizes != nil && sizes.Sizeof(types.Typ[types.Uintptr]) == 4
}
