package callsite

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// SetWrappers names further functions to see through, in place of those named
// before. A pattern is a function's name as a report shows it, with or without
// its import path: shop.(*Store).Update, or shop.Store.Update. It covers the
// function's closures, and * stands for any text. Blank patterns are skipped.
// After an error the earlier patterns stay.
func SetWrappers(patterns []string) error {
	var accepted []string
	for _, given := range patterns {
		if strings.TrimSpace(given) == "" {
			continue
		}
		if fault := WrapperFault(given); fault != "" {
			return fmt.Errorf("lock wrapper %q %s: write it like shop.withLock, shop.(*Store).Update or shop.Store.*", given, fault)
		}
		accepted = append(accepted, patternOf(given))
	}
	known.Lock()
	defer known.Unlock()
	known.patterns = accepted
	wrappersChanged()
	return nil
}

func patternOf(given string) string {
	return plainName(strings.TrimSuffix(strings.TrimSpace(given), "()"))
}

// WrapperFault says why [SetWrappers] would refuse a pattern that is not blank, or returns "".
func WrapperFault(given string) string {
	pattern := patternOf(given)
	for _, r := range pattern {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_./-~+*", r) {
			return fmt.Sprintf("has a stray %q", r)
		}
	}
	last := pattern[strings.LastIndexByte(pattern, '/')+1:]
	switch parts := strings.Split(last, "."); {
	case strings.Trim(pattern, "*./") == "":
		return "would match every function"
	case len(parts) < 2 && (last == pattern || !strings.HasSuffix(last, "*")), slices.Contains(parts, ""):
		return "needs a package and a function"
	}
	return ""
}

// plainName leaves out type arguments and the punctuation of a receiver.
func plainName(function string) string {
	for {
		open, end := strings.IndexByte(function, '['), strings.IndexByte(function, ']')
		if open < 0 || end < open {
			break
		}
		function = function[:open] + function[end+1:]
	}
	if before, rest, ok := strings.Cut(function, ".("); ok {
		if receiver, after, ok := strings.Cut(rest, ")."); ok {
			if receiver != "*" {
				receiver = strings.TrimPrefix(receiver, "*")
			}
			function = before + "." + receiver + "." + after
		}
	}
	return strings.ReplaceAll(function, "%2e", ".")
}

func matchesAny(patterns []string, function string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		full := plainName(function)
		for _, p := range []string{pattern, pattern + ".func*"} {
			if matches(p, plainName(Short(function))) || matches(p, full) || matches("*/"+p, full) {
				return true
			}
		}
		return false
	})
}

func matches(pattern, name string) bool {
	parts := strings.Split(pattern, "*")
	name, ok := strings.CutPrefix(name, parts[0])
	if !ok || len(parts) == 1 {
		return ok && name == ""
	}
	for _, part := range parts[1 : len(parts)-1] {
		if _, name, ok = strings.Cut(name, part); !ok {
			return false
		}
	}
	return strings.HasSuffix(name, parts[len(parts)-1])
}
