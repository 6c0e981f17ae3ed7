package build

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// The linker orders the initialization of packages by their imports, and breaks ties by name.
// The imports that we add would change that order, so the runtime is given the plain build's
// (see package patch), which is worked out here as in cmd/link/internal/ld/inittask.go.
//
// A package has an init task if it has something to initialize, or imports one that has a task.
// Only those take part in the order. The archive of each has a member that lists the tasks
// that its own source imports.
const taskMember = "lockspan-task"

// importedTasks returns the packages with an init task that the source imports.
func importedTasks(src *packageSource, imports *importcfg) (tasks []string, err error) {
	for _, path := range src.imports() {
		path = imports.resolve(path)
		if !imports.has(path) { // unsafe, or an error for the compiler to report
			continue
		}
		_, hasTask, err := readMember(imports.archives[path], taskMember)
		if err != nil {
			return nil, err
		}
		if hasTask {
			tasks = append(tasks, path)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(tasks))), nil
}

// noteTask adds taskMember to the archive of a package that has just been compiled, if it has a task.
func noteTask(t tool, imported []string) error {
	archive := t.value("-o")
	if len(imported) == 0 {
		object, err := os.ReadFile(archive)
		if err != nil || !bytes.Contains(object, []byte(taskSymbol(t.value("-p")))) {
			return err
		}
	}
	return addMember(archive, taskMember, strings.Join(imported, "\n"))
}

// initOrder returns the value of patch.InitOrderVariable for a program.
// The core comes first, since any package may lock as it is initialized.
func (p *Plan) initOrder(mainArchive string, program *importcfg) (string, error) {
	graph := make(map[string][]string)
	var visit func(path, archive string) error
	visit = func(path, archive string) error {
		list, _, err := readMember(archive, taskMember)
		graph[path] = strings.Fields(list)
		for _, imported := range graph[path] {
			if _, seen := graph[imported]; !seen {
				err = errors.Join(err, visit(imported, program.archives[imported]))
			}
		}
		return err
	}
	if err := visit("main", mainArchive); err != nil {
		return "", fmt.Errorf("finding the order of initialization: %w", err)
	}
	var names []string
	for _, path := range slices.Concat(p.CoreOrder, schedule(graph)) {
		if path != "main" && path != bootPath {
			names = append(names, symbolPrefix(path))
		}
	}
	return strings.Join(names, " "), nil
}

// schedule takes at each step the first task by symbol among those whose imports are done.
func schedule(imports map[string][]string) (order []string) {
	var ready []string // sorted by symbol
	symbols := make(map[string]string)
	waitsFor := make(map[string]int) // how many of its imports are not done
	importers := make(map[string][]string)
	bySymbol := func(a, b string) int { return strings.Compare(symbols[a], symbols[b]) }
	markReady := func(path string) {
		symbols[path] = taskSymbol(path)
		i, _ := slices.BinarySearchFunc(ready, path, bySymbol)
		ready = slices.Insert(ready, i, path)
	}
	for path, list := range imports {
		waitsFor[path] = len(list)
		if len(list) == 0 {
			markReady(path)
		}
		for _, imported := range list {
			importers[imported] = append(importers[imported], path)
		}
	}
	for len(ready) > 0 {
		next := ready[0]
		ready = ready[1:]
		order = append(order, next)
		for _, importer := range importers[next] {
			waitsFor[importer]--
			if waitsFor[importer] == 0 {
				markReady(importer)
			}
		}
	}
	return order
}

func taskSymbol(path string) string { return symbolPrefix(path) + "..inittask" }

// symbolPrefix escapes an import path as the compiler does in the names of symbols.
func symbolPrefix(path string) string {
	var prefix strings.Builder
	lastSlash := strings.LastIndex(path, "/")
	for i, c := range []byte(path) {
		unprintable := c <= ' ' || c >= 0x7f
		dotInLastElement := c == '.' && i > lastSlash
		if unprintable || dotInLastElement || c == '%' || c == '"' {
			fmt.Fprintf(&prefix, "%%%02x", c)
		} else {
			prefix.WriteByte(c)
		}
	}
	return prefix.String()
}
