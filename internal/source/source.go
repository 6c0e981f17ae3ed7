// Package source puts the source that the command carries where Go can build it.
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

// Files is nil unless the root package is linked.
var Files fs.FS

// Module is the library's module path.
const Module = "github.com/lockspan/lockspan"

// Release returns the library's module, at the version that this command was built from.
func Release() debug.Module {
	release := debug.Module{Path: Module, Version: "(devel)"}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Path == Module {
		built := cmp.Or(info.Main.Replace, &info.Main)
		release.Version, release.Sum = cmp.Or(built.Version, release.Version), built.Sum
	}
	return release
}

func isNeeded(entry fs.DirEntry) bool {
	return entry.Name() != "testdata" && !strings.HasSuffix(entry.Name(), "_test.go")
}

// each visits the files that a build can need.
func each(visit func(name string, text []byte) error) error {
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
	_ = each(func(name string, text []byte) error { // embedded files can always be read
		if len(paths) == 0 || slices.ContainsFunc(paths, func(p string) bool { return strings.HasPrefix(name+"/", p+"/") }) {
			_, _ = fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		}
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil)[:12])
}
