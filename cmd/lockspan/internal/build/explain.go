package build

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// explainBuild is -v. It says what becomes of each package's locks.
func (in *invocation) explainBuild(plan *Plan, toolexecFlag string, w io.Writer) {
	lines, err := in.notes(plan, toolexecFlag)
	slices.Sort(lines)
	lines = slices.Compact(lines) // a package may be compiled again for a test
	if err != nil {
		lines = append(lines, fmt.Sprintf("lockspan: -v cannot tell what is swapped: %v\n", err))
	}
	_, _ = io.WriteString(w, strings.Join(lines, "")) // the build matters more
}

// notes returns a line for each package that has a note. It compiles the packages to find out, and
// the build then finds them in the cache.
func (in *invocation) notes(plan *Plan, toolexecFlag string) (lines []string, err error) {
	args := append(in.listFlags(), toolexecFlag, "-e", "-deps", "-export", "-json=ImportPath,Export,Imports")
	if plan.Test {
		args = append(args, "-test")
	}
	out, err := in.ask("list", append(args, in.packages...)...)
	if err != nil {
		return nil, err
	}
	packages, err := decodePackages(out)
	if err != nil {
		return nil, err
	}
	for _, pkg := range packages {
		note, err := plan.noteOf(pkg)
		if err != nil {
			return lines, err
		}
		if note != "" {
			path, _, _ := strings.Cut(pkg.ImportPath, " ")
			lines = append(lines, fmt.Sprintf("lockspan: %s: %s\n", path, note))
		}
	}
	return lines, nil
}

func (p *Plan) noteOf(pkg builtPackage) (string, error) {
	if pkg.Export != "" {
		note, err := readNote(pkg.Export)
		if note != "" || err != nil {
			return note, err
		}
	}
	if slices.Contains(p.Foundation, pkg.ImportPath) && slices.Contains(pkg.Imports, "sync") {
		return "not swapped: lockspan's locks are built on it", nil
	}
	return "", nil
}
