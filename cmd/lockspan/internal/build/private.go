package build

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
	"github.com/lockspan/lockspan/internal/source"
)

// privatePrefix goes before the import paths of the library's dependencies, so that
// the program can have other versions of them. Their locks are not swapped.
const privatePrefix = source.Module + "/internal/private/"

// keyFlag is never seen by the compiler. It is there for the go command, whose cache
// must tell a package compiled for the library from the same one in a program.
const keyFlag = "-lockspan"

// Private describes one of the library's own builds.
type Private struct {
	Root   string            // becomes package boot
	Shared map[string]string // archives of the program's, which take the place of ours
}

func (b *Private) rename(path string) string {
	first, _, _ := strings.Cut(path, "/")
	switch {
	case path == b.Root:
		return bootPath
	case !strings.Contains(first, ".") || isLibrary(path) || b.Shared[path] != "":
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
	if !t.has("-importcfg") {
		return t.run()
	}
	imports, err := t.imports()
	if err != nil {
		return err
	}
	for path, archive := range maps.Clone(imports.archives) {
		if shared := p.Private.Shared[path]; shared != "" {
			imports.archives[path] = shared
		} else if private := p.Private.rename(path); private != path {
			imports.aliases[path], imports.archives[private] = private, archive
		}
	}
	// A pipeline's build has a core of its own, which may be of other versions.
	if path == p.Private.Root || p.Core[p.Private.rename(path)] == "" {
		maps.Copy(imports.archives, p.Core)
	}
	if p.Private.Shared[path] != "" { // ours is not used, and need not compile against the program's others
		empty, err := t.scratch("unused.go", []byte("package unused\n"))
		if err != nil {
			return err
		}
		t = t.withFiles([]string{empty})
	}
	if t, err = t.withImports(imports); err != nil {
		return err
	}
	return t.run()
}

// request is for a package of the library's, and all that it imports.
type request struct {
	root   string
	shared map[string]string
	key    string // identifies shared
	tags   []string

	modules modules
}

type builtPackage struct {
	ImportPath, Export string
	Standard           bool
	Imports            []string
	Module             *debug.Module
}

// build returns the packages to link, under the import paths that they were compiled with.
func (p *Plan) build(r request) ([]builtPackage, error) {
	private := *p
	private.Private = &Private{r.root, r.shared}
	dir, err := os.MkdirTemp(p.Library, ".build")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	toolexec, err := private.saveAs(filepath.Join(dir, "plan"))
	if err != nil {
		return nil, err
	}
	moduleFlags, err := r.modules.writeTo(dir)
	if err != nil {
		return nil, err
	}
	if p.Patched {
		r.tags = append(slices.Clip(r.tags), patch.Tag)
	}
	args := []string{"list", "-deps", "-json=ImportPath,Export,Standard,Imports,Module", "-tags=" + strings.Join(slices.Concat(p.Tags, r.tags), ",")}
	args = slices.Concat(args, p.Flags, moduleFlags)
	packages, err := listed(p.goCommand(slices.Concat(args, p.keyFlags(r.key), []string{"-export", toolexec, r.root})...))
	if err != nil {
		// Without -export nothing is compiled.
		if _, err := listed(p.goCommand(append(args, r.root)...)); err != nil {
			return nil, fetchError{err}
		}
		return nil, err
	}
	return private.Private.linked(packages), nil
}

func listed(goList *exec.Cmd) (packages []builtPackage, err error) {
	var stderr bytes.Buffer
	goList.Stderr = &stderr
	out, err := goList.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w\n%s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		var pkg builtPackage
		err = decoder.Decode(&pkg)
		packages = append(packages, pkg)
	}
	return packages, err
}

// linked leaves out the packages that the program's replace, and those that only they
// import. In all, a package comes after its imports, and in the result before them.
func (b *Private) linked(all []builtPackage) (packages []builtPackage) {
	imported := map[string]bool{b.Root: true}
	for _, pkg := range slices.Backward(all) {
		if !pkg.Standard && (!imported[pkg.ImportPath] || b.Shared[pkg.ImportPath] != "") {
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

// modulesOf returns the library's dependencies that the packages come from.
func modulesOf(packages []builtPackage) (list []debug.Module) {
	for _, pkg := range packages {
		if pkg.Module == nil || pkg.Module.Path == source.Module {
			continue
		}
		if m := *cmp.Or(pkg.Module.Replace, pkg.Module); !slices.Contains(list, m) {
			list = append(list, m)
		}
	}
	return list
}

// keyFlags marks all but the standard library, and gives key to the packages that can
// import shared ones. Of the patterns that match a package, the last counts.
func (p *Plan) keyFlags(key string) (flags []string) {
	mark := func(key string, patterns ...string) {
		for _, pattern := range patterns {
			flags = append(flags, "-gcflags="+pattern+"="+keyFlag+"="+key)
		}
	}
	mark("private", dependencyHosts...)
	if key != "" {
		mark(key, "go.opentelemetry.io/...", source.Module+"/...")
		mark("private", "go.opentelemetry.io/proto/...")
		mark("private", slices.Sorted(maps.Keys(p.Core))...)
	}
	return flags
}

// dependencyHosts covers the library's go.mod, and what later versions of
// OpenTelemetry need. "all" would take in the standard library.
var dependencyHosts = []string{"github.com/...", "go.opentelemetry.io/...", "go.uber.org/...", "golang.org/...", "google.golang.org/...", "go.yaml.in/...", "gopkg.in/..."}

// BuildSelf returns this command as built by the plan's toolchain, whose syntax and
// export data an older build could not read.
func (p *Plan) BuildSelf(version string) (string, error) {
	name := filepath.Join(p.Library, ".commands", version, toolName)
	defer exclusively(filepath.Join(p.Library, ".building"))()
	if sum, err := os.ReadFile(name + ".sum"); err == nil && string(sum) == digestOfFile(name) {
		return name, nil
	}
	partial := fmt.Sprint(name, ".", os.Getpid())
	cmd := p.goCommand("build", "-o", partial, "./cmd/lockspan")
	cmd.Env = append(cmd.Env, "GOOS="+runtime.GOOS, "GOARCH="+runtime.GOARCH, "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building lockspan with %s: %w\n%sInstall lockspan anew with that toolchain", version, err, out)
	}
	return name, errors.Join(source.WriteFile(name+".sum", []byte(digestOfFile(partial))), os.Rename(partial, name))
}

func digestOfFile(name string) string {
	text, _ := os.ReadFile(name) // one that cannot be read is as good as empty
	return digest(string(text))
}
