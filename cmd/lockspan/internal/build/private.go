package build

import (
	"maps"
	"slices"

	"github.com/lockspan/lockspan/internal/source"
)

// A program may have other versions of gRPC or zerolog than the library does, and a binary can have
// only one package of each import path. So in the library's builds, each dependency is compiled
// under a private path, and its importers are told of that by an alias. Its locks are not swapped.
//
// The exceptions are the shared packages: those parts of OpenTelemetry, and of the library itself,
// that the program has too. The library is compiled against the program's archives of those.

// privatePrefix goes before the import paths of the library's dependencies.
const privatePrefix = source.Module + "/internal/private/"

// Private describes one of the library's own builds.
type Private struct {
	Root   string            // the package to build, which is compiled under the path of package boot
	Shared map[string]string // the program's archives of the shared packages, by import path
}

// rename returns the import path under which a package is compiled.
func (b *Private) rename(path string) string {
	switch {
	case path == b.Root:
		return bootPath
	case looksStandard(path), isLibrary(path), b.Shared[path] != "":
		return path
	}
	return privatePrefix + path
}

// runPrivately compiles or assembles a package of the library's, or a dependency.
func (p *Plan) runPrivately(t tool) error {
	path := t.value("-p")
	t = t.without(keyFlag).with("-p", p.Private.rename(path))
	// These directories change with the user, and with any file of the library. The core's
	// archives must not.
	t = t.with("-trimpath", p.Library+"=>"+source.Module+";"+p.GOMODCACHE+"=>;"+t.value("-trimpath"))
	if !t.has("-importcfg") { // the assembler
		return t.run()
	}

	imports, err := t.imports()
	if err != nil {
		return err
	}
	p.Private.redirect(imports)
	if p.Patched {
		if err := t.useRuntimeDirectly(imports); err != nil {
			return err
		}
	}
	// A pipeline's build compiles a core of its own, perhaps with other versions, which is never
	// linked. Every package outside that core must see the one that is.
	inUnusedCore := path != p.Private.Root && p.Core[p.Private.rename(path)] != ""
	if !inUnusedCore {
		maps.Copy(imports.archives, p.Core)
	}

	// Our copy of a shared package is not used, and might not compile against the program's others.
	if p.Private.Shared[path] != "" {
		empty, err := t.scratch("unused.go", []byte("package unused\n"))
		if err != nil {
			return err
		}
		t = t.withFiles([]string{empty})
	}
	t, err = t.withImports(imports)
	if err != nil {
		return err
	}
	return t.run()
}

// redirect points each import at the program's archive, or at its private path.
func (b *Private) redirect(imports *importcfg) {
	for path, archive := range maps.Clone(imports.archives) {
		private := b.rename(path)
		switch {
		case b.Shared[path] != "":
			imports.archives[path] = b.Shared[path]
		case private != path:
			imports.aliases[path] = private
			imports.archives[private] = archive
		}
	}
}

// linked returns the packages to link, under the paths that they were compiled with. It leaves out
// the shared packages, and those that only they import.
//
// In the argument a package comes after its imports, and in the result before them.
func (b *Private) linked(all []builtPackage) (packages []builtPackage) {
	imported := map[string]bool{b.Root: true}
	for _, pkg := range slices.Backward(all) {
		needed := imported[pkg.ImportPath] && b.Shared[pkg.ImportPath] == ""
		if !needed && !pkg.Standard {
			continue
		}
		for _, path := range pkg.Imports {
			imported[path] = true
		}
		pkg.ImportPath = b.rename(pkg.ImportPath)
		packages = append(packages, pkg)
	}
	return packages
}

// keyFlag is a compiler flag that the compiler never sees. It is there for the go command, whose
// cache must tell a package that was compiled for the library from the same one in a program.
const keyFlag = "-lockspan"

// keyFlags gives keyFlag to every package outside the standard library. Its value is "private",
// or for those that can import shared packages, sharedKey. Of the patterns that match a package,
// the last counts.
func (p *Plan) keyFlags(sharedKey string) (flags []string) {
	mark := func(key string, patterns ...string) {
		for _, pattern := range patterns {
			flags = append(flags, "-gcflags="+pattern+"="+keyFlag+"="+key)
		}
	}
	mark("private", dependencyHosts...)
	if sharedKey != "" {
		mark(sharedKey, "go.opentelemetry.io/...", source.Module+"/...")
		mark("private", "go.opentelemetry.io/proto/...")
		mark("private", slices.Sorted(maps.Keys(p.Core))...)
	}
	return flags
}

// dependencyHosts covers the library's go.mod, and what later versions of
// OpenTelemetry need. "all" would take in the standard library.
var dependencyHosts = []string{
	"github.com/...", "go.opentelemetry.io/...", "go.uber.org/...", "golang.org/...", "google.golang.org/...",
	"go.yaml.in/...", "gopkg.in/...",
}
