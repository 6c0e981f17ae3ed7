package source

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Extract returns a directory that has the library's module, exactly as the command
// carries it. Callers may keep files of their own there, under names that begin with a
// dot. goCache is the go command's build cache, or "".
func Extract(goCache string) (string, error) {
	var errs []error
	for _, cache := range cacheDirs(goCache) {
		dir := filepath.Join(cache, "library-"+Digest())
		err := makePrivateDir(cache)
		if err == nil {
			err = unpack(dir)
		}
		if err == nil {
			return dir, nil
		}
		errs = append(errs, err)
	}
	return "", fmt.Errorf("no place to keep the library's source; "+
		"set GOCACHE or TMPDIR to a directory that you can write to:\n%w", errors.Join(errs...))
}

// cacheDirs lists the places for what the command keeps between runs, best first.
func cacheDirs(goCache string) (dirs []string) {
	if base, err := os.UserCacheDir(); err == nil && filepath.IsAbs(base) {
		dirs = append(dirs, filepath.Join(base, "lockspan"))
	}
	for _, shared := range []string{goCache, os.TempDir()} {
		if filepath.IsAbs(shared) {
			dirs = append(dirs, filepath.Join(shared, fmt.Sprint("lockspan-", os.Geteuid())))
		}
	}
	return dirs
}

// makePrivateDir makes dir if it is missing, and fails if another user could write to it. To check
// the files in such a directory would not do, since they could change before they are compiled.
func makePrivateDir(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	if !info.IsDir() || othersCanWrite(info) {
		return fmt.Errorf("%s is a link, or another user can write to it", dir)
	}
	return nil
}

// unpack writes the module to dir. It mends whatever differs in an earlier copy: a cleaner may take
// files one by one, and a crash may leave them short.
func unpack(dir string) error {
	if err := removeStrays(dir); err != nil {
		return err
	}
	write := func(name string, text []byte) error { return WriteFile(filepath.Join(dir, name), text) }
	if err := eachFile(write); err != nil {
		return err
	}
	probe, err := os.MkdirTemp(dir, ".probe") // it may be complete, and yet read-only
	if err != nil {
		return err
	}
	return os.Remove(probe)
}

// removeStrays removes what Go would take for a part of the library, and is not.
func removeStrays(dir string) error {
	return filepath.WalkDir(dir, func(name string, found fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case strings.HasPrefix(found.Name(), "."): // a caller's own, which Go ignores
		case isCarried(name[len(dir):], found):
			return nil
		default:
			if err := os.RemoveAll(name); err != nil {
				return err
			}
		}
		if found.IsDir() {
			return fs.SkipDir
		}
		return nil
	})
}

// isCarried reports whether unpack would itself put such an entry at a path within the module.
func isCarried(path string, found fs.DirEntry) bool {
	carried, err := fs.Stat(Files, filepath.ToSlash(filepath.Join(".", path)))
	return err == nil && carried.Mode().Type() == found.Type() && isNeeded(found)
}

// WriteFile writes a file so that no other process sees a part of it. It leaves the file alone if
// that has the text already.
func WriteFile(name string, text []byte) error {
	if found, err := os.ReadFile(name); err == nil && bytes.Equal(found, text) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(name), ".partial") // the dot hides it from Go
	if err != nil {
		return err
	}
	_, err = temp.Write(text)
	_ = temp.Chmod(0o644) // not every file system has modes
	err = errors.Join(err, temp.Close())
	if err == nil {
		err = os.Rename(temp.Name(), name)
	}
	if err != nil {
		_ = os.Remove(temp.Name())
	}
	return err
}
