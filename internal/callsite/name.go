package callsite

import (
	"strings"
	"sync"
)

// split parts a function's name after its import path.
func split(function string) (path, rest string) {
	end := len(function)
	if bracket := strings.IndexAny(function, "[("); bracket >= 0 {
		end = bracket
	}
	slash := strings.LastIndexByte(function[:end], '/') + 1
	last, rest, _ := strings.Cut(function[slash:], ".")
	return strings.ReplaceAll(function[:slash]+last, "%2e", "."), rest
}

// Short puts the package's name in place of its import path: shop.(*Inventory).Restock.
func Short(function string) string {
	path, rest := split(function)
	if rest == "" {
		return function
	}
	return PackageName(path) + "." + rest
}

// Subject names what a function belongs to: its receiver type
// (shop.Inventory), or else the enclosing top-level function (shop.restock).
func Subject(function string) string {
	path, name := Owner(function)
	if name == "" {
		return function
	}
	return PackageName(path) + "." + name
}

// Owner is [Subject] in two parts, with the import path.
func Owner(function string) (path, name string) {
	path, rest := split(function)
	parts := strings.Split(strings.ReplaceAll(rest, "[...]", ""), ".")
	// A closure that was inlined into another function is named after both:
	// pkg.caller.(*T).Method.func1.
	name = parts[0]
	for _, part := range parts {
		if strings.HasPrefix(part, "(") {
			name = part
		}
	}
	name, _, _ = strings.Cut(strings.Trim(name, "(*)"), "-") // range-over-func bodies end in -range1
	return path, name
}

// packageNames has the names that "lockspan go" has declared, by import path.
var packageNames sync.Map

// PackageName returns the name that a package declares. A function's name has only the
// import path, so unless the build tells, it goes by the conventions for those.
func PackageName(path string) string {
	if !strings.Contains(path, "/") {
		return path
	}
	if name, ok := packageNames.Load(path); ok {
		return name.(string)
	}
	if i := strings.LastIndexAny(path, "/."); isVersion(path[i+1:]) && (path[i] == '.' || path[i+1:] != "v1") {
		path = path[:i]
	}
	name := strings.TrimPrefix(path[strings.LastIndexByte(path, '/')+1:], "go-")
	return strings.TrimSuffix(strings.TrimSuffix(name, "-go"), ".go")
}

func isVersion(s string) bool {
	return len(s) > 1 && s[0] == 'v' && strings.Trim(s[1:], "0123456789") == ""
}
