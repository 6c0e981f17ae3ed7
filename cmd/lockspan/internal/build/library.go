package build

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
	"github.com/lockspan/lockspan/internal/source"
)

// request is for a package of the library's, and all that it imports.
type request struct {
	root      string
	tags      []string
	modules   modules
	shared    map[string]string // as in Private
	sharedKey string            // a digest of those archives, or "" if there are none
}

// builtPackage is what "go list" says of a package.
type builtPackage struct {
	ImportPath string
	Export     string // the archive
	Standard   bool
	Imports    []string
	Module     *debug.Module
}

// buildLibrary compiles the core or a pipeline, and returns the packages to link. It does so with
// "go list -export", which leaves the archives in the build cache and says where they are.
func (p *Plan) buildLibrary(r request) ([]builtPackage, error) {
	dir, err := os.MkdirTemp(p.Library, ".build")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	inner := *p
	inner.Private = &Private{Root: r.root, Shared: r.shared}
	toolexecFlag, err := inner.saveAs(filepath.Join(dir, "plan"))
	if err != nil {
		return nil, err
	}
	moduleFlags, err := r.modules.writeTo(dir)
	if err != nil {
		return nil, err
	}

	tags := slices.Concat(p.Tags, r.tags)
	if p.Patched {
		tags = append(tags, patch.Tag)
	}
	flags := slices.Concat([]string{"-tags=" + strings.Join(tags, ",")}, p.Flags, moduleFlags)
	compiling := slices.Concat(flags, p.keyFlags(r.sharedKey), []string{"-export", toolexecFlag})
	packages, buildErr := p.list(r.root, compiling)
	if buildErr == nil {
		return inner.Private.linked(packages), nil
	}
	// Without -export nothing is compiled. If that fails too, the modules are what is missing.
	if _, err := p.list(r.root, flags); err != nil {
		return nil, fetchError{err}
	}
	return nil, buildErr
}

// list returns a package of the library's and all that it needs, each after its imports.
func (p *Plan) list(root string, flags []string) ([]builtPackage, error) {
	args := []string{"list", "-deps", "-json=ImportPath,Export,Standard,Imports,Module"}
	goList := p.libraryCommand(slices.Concat(args, flags, []string{root})...)
	var stderr bytes.Buffer
	goList.Stderr = &stderr
	out, err := goList.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w\n%s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return decodePackages(out)
}

// decodePackages reads the output of "go list -json".
func decodePackages(out []byte) (packages []builtPackage, err error) {
	decoder := json.NewDecoder(bytes.NewReader(out))
	for decoder.More() {
		var pkg builtPackage
		if err := decoder.Decode(&pkg); err != nil {
			return packages, err
		}
		packages = append(packages, pkg)
	}
	return packages, nil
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

// useModuleCache takes the go command's GOPATH and GOMODCACHE, or where those do not serve, a
// directory in lockspan's cache. A program whose dependencies are vendored builds without either,
// but the library does not.
func (p *Plan) useModuleCache(gopath, modCache string) {
	own := filepath.Join(filepath.Dir(p.Library), "gopath")
	if err := os.MkdirAll(modCache, 0o777); err != nil {
		p.GOPATH = own
		p.GOMODCACHE = filepath.Join(own, "pkg", "mod")
		return
	}
	p.GOPATH = cmp.Or(gopath, own) // the checksum database's files go there
	p.GOMODCACHE = modCache
}

// libraryCommand returns a go command that runs in the library's module, whatever the user's
// settings say of theirs.
func (p *Plan) libraryCommand(args ...string) *exec.Cmd {
	flags := "-buildvcs=false"
	if strings.HasPrefix(p.GOMODCACHE, filepath.Dir(p.Library)+string(filepath.Separator)) {
		flags += " -modcacherw" // our cache can be deleted at any time
	}
	cmd := exec.Command(p.Go, args...)
	cmd.Dir = p.Library
	cmd.Env = append(cmd.Environ(),
		"GOFLAGS="+flags,
		"GOWORK=off",
		"GOTOOLCHAIN=local",
		"GO111MODULE=on",
		"GOPATH="+p.GOPATH,
		"GOMODCACHE="+p.GOMODCACHE,
	)
	return cmd
}

// takeTurn waits until no other process is building from this copy of the library. They would
// mostly do the same work, which this one can then find in the cache.
func (p *Plan) takeTurn() (release func()) { return lockFile(filepath.Join(p.Library, ".building")) }
