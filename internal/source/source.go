// Package source has the module's own source, which the lockspan command carries and compiles into
// other programs. It puts that source where Go can build it.
//
// Only the command links this package. It writes only below a cache directory of its own.
package source

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"runtime/debug"
	"slices"
	"strings"
)

// Files is the module's tree. Only the module's root package can embed all of that, and that package
// exports nothing. So it sets Files as it is initialized, and whoever calls this package imports it.
var Files fs.FS

// Module is the library's module path.
const Module = "github.com/lockspan/lockspan"

// Release returns the library's module, at the version that this command was built from.
func Release() debug.Module {
	release := debug.Module{Path: Module, Version: "(devel)"}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Path == Module {
		built := cmp.Or(info.Main.Replace, &info.Main)
		release.Version = cmp.Or(built.Version, release.Version)
		release.Sum = built.Sum
	}
	return release
}

// isNeeded leaves out what only tests use.
func isNeeded(entry fs.DirEntry) bool {
	return entry.Name() != "testdata" && !strings.HasSuffix(entry.Name(), "_test.go")
}

// eachFile visits the files that a build can need.
func eachFile(visit func(name string, text []byte) error) error {
	return fs.WalkDir(Files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && !isNeeded(entry):
			return fs.SkipDir
		case entry.IsDir() || !isNeeded(entry):
			return nil
		}
		text, err := fs.ReadFile(Files, name)
		if err != nil {
			return err
		}
		return visit(name, text)
	})
}

// Digest identifies the files at or below the given paths, or all if there are none.
func Digest(paths ...string) string {
	hash := sha256.New()
	_ = eachFile(func(name string, text []byte) error { // embedded files can always be read
		contains := func(path string) bool { return name == path || strings.HasPrefix(name, path+"/") }
		if len(paths) == 0 || slices.ContainsFunc(paths, contains) {
			_, _ = fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		}
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil)[:12])
}
