// Command migrate moves a Go module from the locks of package sync to those of
// package aqs, or back.
//
//	migrate [-back] directory
//
// It rewrites Mutex, RWMutex, Cond and NewCond, and fixes the imports. It leaves
// alone vendor, testdata, nested modules and generated files. If any file
// cannot be rewritten, it changes none.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	syncPath = "sync"
	aqsPath  = "github.com/lockspan/lockspan/aqs"
)

func main() {
	back := flag.Bool("back", false, "move from aqs to sync")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: migrate [-back] directory")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	from, to := syncPath, aqsPath
	if *back {
		from, to = to, from
	}
	changed, err := migrate(flag.Arg(0), from, to)
	if err != nil {
		fmt.Fprintln(os.Stderr, "migrate:", err)
		os.Exit(1)
	}
	fmt.Printf("Files changed: %d. Now run go mod tidy.\n", changed)
}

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
		if errs = append(errs, err); result != nil {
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
	if root, err = filepath.EvalSymlinks(root); err != nil {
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
	if name := filepath.Base(dir); name == "vendor" || name == "testdata" || name[0] == '.' || name[0] == '_' {
		return true
	}
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	return err == nil
}
