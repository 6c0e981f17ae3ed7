// Package library puts the source that the command carries where Go can build it.
package library

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	_ "github.com/lockspan/lockspan" // fills in source.Files
	"github.com/lockspan/lockspan/internal/source"
)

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

// CacheDir returns the directory for what the command keeps between runs.
func CacheDir() (string, error) {
	base, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("no place to keep the library's source: %w; set XDG_CACHE_HOME or HOME to a writable directory", err)
	}
	return filepath.Join(base, "lockspan"), nil
}

// each visits the files that a build can need.
func each(visit func(name string, text []byte) error) error {
	return fs.WalkDir(source.Files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == "testdata":
			return fs.SkipDir
		case entry.IsDir() || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(source.Files, name)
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

// Extract returns a directory that has the library's module.
func Extract() (string, error) {
	cache, err := CacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "library-"+Digest())
	if each(func(name string, _ []byte) error {
		_, err := os.Stat(filepath.Join(dir, name)) // a cleaner may take files one by one
		return err
	}) == nil {
		return dir, nil
	}
	err = each(func(name string, text []byte) error { return WriteFile(filepath.Join(dir, path.Clean(name)), text) })
	if err != nil {
		return "", fmt.Errorf("unpacking the library: %w", err)
	}
	return dir, nil
}

// WriteFile lets no other process see a part of the file.
func WriteFile(name string, text []byte) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(name), ".partial") // the dot hides it from Go
	if err != nil {
		return err
	}
	_, err = temp.Write(text)
	if err = errors.Join(err, temp.Close()); err == nil {
		err = os.Rename(temp.Name(), name)
	}
	if err != nil {
		_ = os.Remove(temp.Name())
	}
	return err
}
