package build

import (
	"go/version"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/source"
)

// Versions is a set of versions for the library's dependencies. It is the path, in the
// library's module, of a go.mod and its go.sum, less their extensions.
type Versions string

const (
	// Current is what the command brings to a program. ".ci/latest -update" refreshes it.
	Current Versions = "cmd/lockspan/internal/build/current"

	// Oldest is the library's own go.mod, which must move no version of its users'.
	Oldest Versions = "go"
)

var goLine = regexp.MustCompile(`(?m)^go (\S+)`)

// versionsFor returns the sets that a toolchain such as "go1.26.8 X:nodwarf5" can build,
// best first. One that is no release is taken to be new.
func versionsFor(goVersion string) []Versions {
	toolchain, _, _ := strings.Cut(goVersion, " ")
	needed := "go" + string(goLine.FindSubmatch(Current.Mod())[1])
	if version.IsValid(toolchain) && version.Compare(toolchain, needed) < 0 {
		return []Versions{Oldest}
	}
	return []Versions{Current, Oldest}
}

// Mod returns the set's go.mod.
func (v Versions) Mod() []byte { return embedded(string(v) + ".mod") }

// allSums returns a go.sum that serves every set.
func allSums() []byte {
	return slices.Concat(embedded(string(Current)+".sum"), embedded(string(Oldest)+".sum"))
}

func embedded(name string) []byte {
	text, _ := fs.ReadFile(source.Files, name) // it can always be read
	return text
}
