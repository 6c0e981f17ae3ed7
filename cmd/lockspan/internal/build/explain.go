package build

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
)

// explainBuild says what becomes of each package's locks. It compiles them to find out,
// and the build then finds them in the cache.
func (in *invocation) explainBuild(plan *Plan, toolexecFlag string, w io.Writer) {
	args := append(in.listFlags(), toolexecFlag, "-e", "-deps", "-export", "-json=ImportPath,Export,Imports")
	if plan.Test {
		args = append(args, "-test")
	}
	out, err := in.ask("list", append(args, in.packages...)...)
	var lines []string
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		var pkg struct {
			ImportPath, Export string
			Imports            []string
		}
		var note string
		if err = decoder.Decode(&pkg); err == nil && pkg.Export != "" {
			note, err = readNote(pkg.Export)
		}
		if note == "" && slices.Contains(plan.Foundation, pkg.ImportPath) && slices.Contains(pkg.Imports, "sync") {
			note = "not swapped: lockspan's locks are built on it"
		}
		if path, _, _ := strings.Cut(pkg.ImportPath, " "); note != "" {
			lines = append(lines, fmt.Sprintf("lockspan: %s: %s\n", path, note))
		}
	}
	if slices.Sort(lines); err != nil {
		lines = append(lines, fmt.Sprintf("lockspan: -v cannot tell what is swapped: %v\n", err))
	}
	_, _ = io.WriteString(w, strings.Join(slices.Compact(lines), "")) // the build matters more
}
