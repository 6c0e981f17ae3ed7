package build

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// assembleRuntime applies the patches that the table has for a file of the runtime's assembly.
// The go command assembles each file by itself, and names it last.
func assembleRuntime(t tool) error {
	last := len(t.args) - 1
	name := filepath.Base(t.args[last])
	patches := patch.ForAssembly("runtime", name)
	if len(patches) == 0 || t.has("-gensymabis") { // that run only lists the symbols of all the files
		return t.run()
	}
	text, err := os.ReadFile(t.args[last])
	if err != nil {
		return err
	}
	edited, err := patch.Apply([]patch.File{{Name: name, Text: text}}, patches...)
	if err != nil {
		return fmt.Errorf("patching %s: %w", name, err)
	}
	t.args = slices.Clone(t.args)
	t.args[last] = filepath.Join(filepath.Dir(t.value("-o")), "lockspan_"+name)
	if err := os.WriteFile(t.args[last], edited[0].Text, 0o644); err != nil {
		return err
	}
	return t.run()
}
