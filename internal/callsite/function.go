package callsite

import (
	"slices"
	"strings"
	"sync"
)

// This file takes apart the names that the runtime gives to functions, such as
//
//	example.com/shop.(*Store).Update         a method
//	example.com/shop.(*Store).Update.func1   a closure in it
//	example.com/shop.(*Store).Update-fm      the same method, used as a value
//	example.com/shop.Map[...].Get            a method of a generic type
//	gopkg.in/yaml%2ev3.Marshal               a dot in the last element of the path is escaped

const methodValueSuffix = "-fm"

// splitFunction returns a function's import path, and the rest of its name.
func splitFunction(function string) (path, rest string) {
	// Type arguments can contain slashes, so the search for the last slash ends before them.
	end := len(function)
	if bracket := strings.IndexAny(function, "[("); bracket >= 0 {
		end = bracket
	}
	lastStart := strings.LastIndexByte(function[:end], '/') + 1
	lastElement, rest, _ := strings.Cut(function[lastStart:], ".")
	return unescapeDots(function[:lastStart] + lastElement), rest
}

func unescapeDots(path string) string { return strings.ReplaceAll(path, "%2e", ".") }

// nameParts splits what follows the import path at its dots, and leaves out type arguments.
func nameParts(rest string) []string {
	return strings.Split(strings.ReplaceAll(rest, "[...]", ""), ".")
}

// Short puts the package's name in place of its import path: shop.(*Inventory).Restock.
func Short(function string) string {
	path, rest := splitFunction(function)
	if rest == "" {
		return function
	}
	return PackageName(path) + "." + rest
}

// Subject names what a function belongs to: its receiver type (shop.Inventory), or else the
// enclosing top-level function (shop.restock).
func Subject(function string) string {
	path, name := Owner(function)
	if name == "" {
		return function
	}
	return PackageName(path) + "." + name
}

// Owner is [Subject] in two parts, of which the first is the import path.
func Owner(function string) (path, name string) {
	path, rest := splitFunction(function)
	parts := nameParts(rest)
	name = parts[0]
	// A closure that was inlined into another function is named after both, as in
	// pkg.caller.(*T).Method.func1. It belongs to the last receiver.
	for _, part := range parts {
		if strings.HasPrefix(part, "(") {
			name = part
		}
	}
	name = strings.Trim(name, "(*)")
	name, _, _ = strings.Cut(name, "-") // the body of a range over a function ends in -range1
	return path, name
}

// enclosingFunction returns the bare name of a function, such as Update. For a closure it returns
// that of the function in which the closure is written.
func enclosingFunction(function string) (name string, closure bool) {
	_, rest := splitFunction(function)
	for _, part := range slices.Backward(nameParts(rest)) {
		if !isClosureName(part) {
			return part, closure
		}
		closure = true
	}
	return "", closure
}

// isClosureName recognizes the compiler's names for closures: func1, or within another just 1.
func isClosureName(part string) bool {
	letters := strings.TrimRight(part, "0123456789")
	numbered := letters != part
	return numbered && (letters == "func" || letters == "")
}

func isClosure(f Frame) bool {
	_, closure := enclosingFunction(f.Function)
	return closure
}

// packageNames has the names that "lockspan go" has declared, by import path.
var packageNames sync.Map

// PackageName returns the name that a package declares. A function's name has only the import path,
// so unless the build tells, this goes by the conventions: go-redis/v9 is redis, and yaml.v3 is yaml.
func PackageName(path string) string {
	if !strings.Contains(path, "/") {
		return path
	}
	if name, ok := packageNames.Load(path); ok {
		return name.(string)
	}
	path = trimMajorVersion(path)
	name := path[strings.LastIndexByte(path, '/')+1:]
	name = strings.TrimPrefix(name, "go-")
	name = strings.TrimSuffix(name, "-go")
	return strings.TrimSuffix(name, ".go")
}

// trimMajorVersion removes a final /v2 or .v2 from a path that has a slash. It keeps /v1, which no
// module's path ends in, and which is therefore a package's name, as in k8s.io/api/core/v1.
func trimMajorVersion(path string) string {
	i := strings.LastIndexAny(path, "/.")
	if !isVersion(path[i+1:]) || path[i:] == "/v1" {
		return path
	}
	return path[:i]
}

func isVersion(s string) bool {
	return len(s) > 1 && s[0] == 'v' && strings.Trim(s[1:], "0123456789") == ""
}
