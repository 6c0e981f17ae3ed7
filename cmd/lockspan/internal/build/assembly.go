package build

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// assembleRuntime patches the one file of the runtime's assembly that needs it, in a build with
// the race detector. The go command assembles each file by itself, and names it last.
func assembleRuntime(t tool) error {
	last := len(t.args) - 1
	name := filepath.Base(t.args[last])
	edits, ok := patch.RaceAssembly[name]
	if !ok || t.has("-gensymabis") {
		return t.run()
	}
	text, err := os.ReadFile(t.args[last])
	if err != nil {
		return err
	}
	edited, err := edit([][]byte{text}, edits)
	if err != nil {
		return fmt.Errorf("patching %s: %w", name, err)
	}
	t.args = slices.Clone(t.args)
	t.args[last] = filepath.Join(filepath.Dir(t.value("-o")), "lockspan_"+name)
	if err := os.WriteFile(t.args[last], edited[0], 0o644); err != nil {
		return err
	}
	return t.run()
}
