// Package migrate moves a Go module from the locks of package sync to those of
// package aqs, or back.
//
//	lockspan migrate [-back] directory
//
// It rewrites Mutex, RWMutex, Cond and NewCond, and fixes the imports. It leaves
// alone vendor, testdata, nested modules and generated files. If any file
// cannot be rewritten, it changes none.
//
// On the way over it adds lockspan to go.mod, and notes what that changed in
// lockspan-migration.json. On the way back it undoes those changes.
//
// It runs in the command, and is the only part of lockspan that writes to the user's files.
package migrate

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	_ "github.com/lockspan/lockspan" // fills in source.Files
	"github.com/lockspan/lockspan/internal/source"
)

const (
	syncPath    = "sync"
	libraryPath = source.Module
	aqsPath     = libraryPath + "/aqs"
)

// Main is "lockspan migrate". It returns the exit code.
func Main(args []string) int {
	flags := flag.NewFlagSet("migrate", flag.ContinueOnError)
	back := flags.Bool("back", false, "move from aqs to sync")
	flags.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: lockspan migrate [-back] directory")
		flags.PrintDefaults()
	}
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case err != nil:
		return 2
	case flags.NArg() != 1:
		flags.Usage()
		return 2
	case *back:
		err = moveBack(flags.Arg(0), os.Stdout)
	default:
		err = moveOver(flags.Arg(0), ownOrigin, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "lockspan migrate:", err)
		return 1
	}
	return 0
}

func moveOver(dir string, library origin, out io.Writer) error {
	changed, err := migrate(dir, syncPath, aqsPath)
	if err != nil {
		return err
	}
	say(out, "Files changed: %d.", changed)
	if root := moduleRoot(dir); root != "" && changed > 0 {
		return addLibrary(root, library, out)
	}
	return nil
}

func moveBack(dir string, out io.Writer) error {
	changed, err := migrate(dir, aqsPath, syncPath)
	if err != nil {
		return err
	}
	say(out, "Files changed: %d.", changed)
	if root := moduleRoot(dir); root != "" {
		return removeLibrary(root, out)
	}
	return nil
}

func say(out io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(out, format+"\n", args...) // the work is done whether or not anyone reads of it
}

// migrate takes the locks of every file below root from another package. It returns how many files
// it changed.
func migrate(root, from, to string) (changed int, err error) {
	files, err := sourceFiles(root)
	if err != nil {
		return 0, err
	}
	results := make(map[string][]byte)
	var errs []error
	for _, name := range files {
		source, err := os.ReadFile(name)
		if err != nil {
			return 0, err
		}
		result, err := rewrite(name, source, from, to)
		errs = append(errs, err)
		if result != nil {
			results[name] = result
		}
	}
	if err := errors.Join(errs...); err != nil {
		return 0, fmt.Errorf("nothing was changed:\n%w", err)
	}
	for name, result := range results {
		if err := os.WriteFile(name, result, 0o644); err != nil { // an existing file keeps its mode
			return changed, err
		}
		changed++
	}
	return changed, nil
}

func sourceFiles(root string) (files []string, err error) {
	root, err = filepath.EvalSymlinks(root)
	if err != nil {
		return nil, err
	}
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && outsideModule(path):
			return fs.SkipDir
		case entry.Type().IsRegular() && strings.HasSuffix(path, ".go"):
			files = append(files, path)
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no Go files", root)
	}
	return files, err
}

// outsideModule follows the go command's rules for what ./... leaves out.
func outsideModule(dir string) bool {
	name := filepath.Base(dir)
	if name == "vendor" || name == "testdata" || name[0] == '.' || name[0] == '_' {
		return true
	}
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	return err == nil
}
