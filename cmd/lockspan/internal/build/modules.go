package build

import (
	"errors"
	"fmt"
	"go/version"
	"os"
	"path/filepath"
	"regexp"
)

// modules chooses the versions of the library's dependencies for one of its builds.
type modules struct {
	versions Versions
	otel     string // another release of OpenTelemetry than that set's, or ""
}

var (
	// OpenTelemetry's stable modules all have one version. Its add-ons have their own.
	otelRequirement  = regexp.MustCompile(`(?m)^\s*(go\.opentelemetry\.io/otel\S*) (v1\.\S+)`)
	addOnRequirement = regexp.MustCompile(`(?m)^\s*(go\.opentelemetry\.io/(?:auto|contrib)/\S*) (v\S+)`)
)

// choices lists what may fit a program that has the given release of OpenTelemetry, or
// "" for none, best first. An SDK seldom compiles against another release's API.
func choices(sets []Versions, otel string) (list []modules) {
	for _, versions := range sets {
		if otel != "" && otel != otelOf(versions) {
			list = append(list, modules{versions, otel})
		}
		list = append(list, modules{versions: versions})
	}
	return list
}

// otelOf returns the release of OpenTelemetry in a set.
func otelOf(v Versions) string { return string(otelRequirement.FindSubmatch(v.Mod())[2]) }

// writeTo makes a go.mod and go.sum in dir, and returns the flags to build with them.
func (m modules) writeTo(dir string) (flags []string, err error) {
	name := filepath.Join(dir, "library.mod")
	text := m.versions.Mod()
	flags = []string{"-modfile=" + name}
	if m.otel != "" {
		text = append(text, m.replacements()...)
		flags = append(flags, "-mod=mod") // that release has requirements and sums of its own
	}
	if err := os.WriteFile(name, text, 0o644); err != nil {
		return nil, err
	}
	return flags, os.WriteFile(filepath.Join(dir, "library.sum"), allSums(), 0o644)
}

// replacements returns the lines that move a go.mod to m.otel. A requirement could not lower a
// version, since gRPC and others ask for the newer.
//
// The modules' names are taken from the oldest set, since every release has those. If m.otel is a
// step back, so are the add-ons' versions, since the newer ones would ask for a newer release.
func (m modules) replacements() (text []byte) {
	oldest := Oldest.Mod()
	for _, required := range otelRequirement.FindAllSubmatch(oldest, -1) {
		text = fmt.Appendf(text, "replace %s => %[1]s %s\n", required[1], m.otel)
	}
	if isOlder(m.otel, otelOf(m.versions)) {
		for _, required := range addOnRequirement.FindAllSubmatch(oldest, -1) {
			text = fmt.Appendf(text, "replace %s => %[1]s %s\n", required[1], required[2])
		}
	}
	return text
}

// isOlder compares releases such as "v1.36.0", which have the form of Go's but for the prefix.
func isOlder(a, b string) bool { return version.Compare("go"+a[1:], "go"+b[1:]) < 0 }

// fetchError is a failure to get modules. Unlike a failure to compile them, it may not happen again.
type fetchError struct{ cause error }

func (e fetchError) Error() string {
	return fmt.Sprintf("%v\nBuild once where a module proxy can be reached, "+
		"and keep the module cache (go env GOMODCACHE).", e.cause)
}

func isFetchError(err error) bool { return errors.As(err, new(fetchError)) }
