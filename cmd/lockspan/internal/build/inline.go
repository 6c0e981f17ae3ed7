package build

import (
	"os"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// A lock's fast path uses the compiler's intrinsics, which it knows by the path of their package. The
// go command gives that package's archive only to the importers that it allows, such as the runtime.
// So the runtime's archive carries a copy, and that is at hand even when it comes from the cache.
const (
	intrinsicsPath   = "internal/runtime/sys"
	intrinsicsMember = "lockspansys"
)

// keepIntrinsics follows the compilation of the patched runtime.
func (c *compilation) keepIntrinsics() error {
	archive, err := os.ReadFile(c.imports.archives[intrinsicsPath])
	if err != nil {
		return err
	}
	return addMember(c.tool.value("-o"), intrinsicsMember, string(archive))
}

// useRuntimeDirectly gives a package of the library's the packages of Go's for which its imports stand.
// A package that has such an import must import the runtime too.
func (t tool) useRuntimeDirectly(imports *importcfg) error {
	if imports.has(patch.AccessorPath) {
		imports.aliases[patch.AccessorPath] = "runtime"
	}
	if !imports.has(patch.SysPath) {
		return nil
	}
	archive, _, err := readMember(imports.archives["runtime"], intrinsicsMember)
	if err != nil {
		return err
	}
	imports.aliases[patch.SysPath] = intrinsicsPath
	imports.archives[intrinsicsPath], err = t.scratch("intrinsics.a", []byte(archive))
	return err
}
