package callsite

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// This file has the patterns by which a setting names wrappers.

// SetWrappers names further functions to see through, in place of those named before.
//
// A pattern is a function's name as a report shows it, with or without its import path:
// shop.(*Store).Update, or shop.Store.Update. It covers the function's closures, and * stands for
// any text. Blank patterns are skipped. After an error the earlier patterns stay.
func SetWrappers(patterns []string) error {
	const advice = "write it like shop.withLock, shop.(*Store).Update or shop.Store.*"
	var accepted []string
	for _, given := range patterns {
		if strings.TrimSpace(given) == "" {
			continue
		}
		if fault := WrapperPatternProblem(given); fault != "" {
			return fmt.Errorf("lock wrapper %q %s: %s", given, fault, advice)
		}
		accepted = append(accepted, normalizePattern(given))
	}
	interpreter.Lock()
	defer interpreter.Unlock()
	interpreter.wrappers.patterns = accepted
	wrappersChanged()
	return nil
}

func normalizePattern(given string) string {
	given = strings.TrimSpace(given)
	given = strings.TrimSuffix(given, "()")
	return plainName(given)
}

// WrapperPatternProblem says why [SetWrappers] would refuse a pattern that is not blank, or returns "".
func WrapperPatternProblem(given string) string {
	pattern := normalizePattern(given)
	for _, r := range pattern {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_./-~+*", r) {
			return fmt.Sprintf("has a stray %q", r)
		}
	}
	if strings.Trim(pattern, "*./") == "" {
		return "would match every function"
	}
	if !namesFunctions(pattern) {
		return "needs a package and a function"
	}
	return ""
}

// namesFunctions reports whether a pattern ends in package.function, or is an import path that
// ends in a star, such as example.com/locks/*.
func namesFunctions(pattern string) bool {
	slash := strings.LastIndexByte(pattern, '/')
	parts := strings.Split(pattern[slash+1:], ".")
	if slices.Contains(parts, "") {
		return false
	}
	if len(parts) >= 2 {
		return true
	}
	return slash >= 0 && strings.HasSuffix(pattern, "*")
}

// plainName leaves out type arguments and the punctuation of a receiver, so that
// shop.(*Map[...]).Get becomes shop.Map.Get.
func plainName(function string) string {
	return unescapeDots(plainReceiver(withoutTypeArguments(function)))
}

func withoutTypeArguments(function string) string {
	for {
		start := strings.IndexByte(function, '[')
		end := strings.IndexByte(function, ']')
		if start < 0 || end < start {
			return function
		}
		function = function[:start] + function[end+1:]
	}
}

func plainReceiver(function string) string {
	pkg, rest, ok := strings.Cut(function, ".(")
	if !ok {
		return function
	}
	receiver, method, ok := strings.Cut(rest, ").")
	if !ok {
		return function
	}
	if receiver != "*" { // a star alone is a wildcard, and not a pointer
		receiver = strings.TrimPrefix(receiver, "*")
	}
	return pkg + "." + receiver + "." + method
}

// matchesAny reports whether one of the patterns covers function.
func matchesAny(patterns []string, function string) bool {
	for _, pattern := range patterns {
		closures := pattern + ".func*"
		if matchesFunction(pattern, function) || matchesFunction(closures, function) {
			return true
		}
	}
	return false
}

// matchesFunction lets the pattern begin with the package's name, with its import path, or with
// the last elements of that.
func matchesFunction(pattern, function string) bool {
	short := plainName(Short(function))
	full := plainName(function)
	return matchesGlob(pattern, short) || matchesGlob(pattern, full) || matchesGlob("*/"+pattern, full)
}

// matchesGlob reports whether name is pattern, with any text in place of each star.
func matchesGlob(pattern, name string) bool {
	literals := strings.Split(pattern, "*")
	if len(literals) == 1 {
		return name == pattern
	}
	last := len(literals) - 1
	rest, ok := strings.CutPrefix(name, literals[0])
	if !ok {
		return false
	}
	for _, literal := range literals[1:last] {
		_, rest, ok = strings.Cut(rest, literal)
		if !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, literals[last])
}
