package build

import (
	"regexp"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/source"
)

// includes reports whether -include names a package.
func (p *Plan) includes(path string, standard bool) bool {
	return matches(p.Include, path, standard)
}

// excludes reports whether -exclude names a package, and -include does not.
func (p *Plan) excludes(path string, standard bool) bool {
	return matches(p.Exclude, path, standard) && !p.includes(path, standard)
}

// matches reports whether any pattern names a package. It reads "std", "all" and "..." as the go
// command does.
func matches(patterns []string, path string, standard bool) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		switch pattern {
		case "all":
			return true
		case "std":
			return standard
		}
		expression := strings.ReplaceAll(regexp.QuoteMeta(pattern), `\.\.\.`, ".*")
		if tree, ok := strings.CutSuffix(expression, "/.*"); ok {
			expression = tree + "(/.*)?" // net/... takes in net itself
		}
		matched, _ := regexp.MatchString("^"+expression+"$", path) // it was quoted
		return matched
	})
}

// looksStandard goes by the path alone: that of any other package begins with a host's name.
func looksStandard(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return !strings.Contains(first, ".")
}

// isLibrary reports whether a package is lockspan's. It leaves out the sample service and the
// command, which only use the library.
func isLibrary(path string) bool {
	inside, ok := strings.CutPrefix(path, source.Module+"/")
	top, _, _ := strings.Cut(inside, "/")
	return ok && slices.Contains([]string{"aqs", "trace", "exporters", "internal"}, top)
}
