package migrate

import (
	"go/parser"
	"go/token"
	"strings"
)

// importsOf returns what a file imports, as far as it can be parsed.
func importsOf(name string) (paths []string) {
	file, _ := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
	if file == nil {
		return nil
	}
	for _, spec := range file.Imports {
		paths = append(paths, pathOf(spec))
	}
	return paths
}

// libraryUser returns a file of the module that imports lockspan, or "".
func libraryUser(root string) (string, error) {
	files, err := sourceFiles(root)
	for _, name := range files {
		for _, path := range importsOf(name) {
			if strings.HasPrefix(path, libraryPath+"/") {
				return name, nil
			}
		}
	}
	return "", err
}
