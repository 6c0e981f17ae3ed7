// Package patch has the one table of changes that "lockspan go" makes to the source of other
// packages, and the one function that makes them, [Apply].
//
// Each file adds its own rows to the table, so a new patch changes no other file:
//
//	runtime_*.go  the runtime
//	std_*.go      the other standard packages that lockspan's own machinery needs
//	lib_*.go      libraries whose waits or requests are observed; library.go has their rules
//	otel_sdk.go   OpenTelemetry's SDK
//
// A package may have several rows, and gets each one that fits. Source that a row adds is a
// string, or if it is long, a .go.txt file beside the row.
//
// This package runs in the command, once for each package that is compiled. It works on text,
// and touches no file. Only the added source runs in the user's program.
package patch

import "slices"

// Patch is a change to one package, and a row of the table.
type Patch struct {
	Package string   // the import path
	Edits   []Edit   // are made in order
	Files   []string // the source of Go files to add

	// Assembly names the one assembly file that the edits are for. It is "" if they are for Go files.
	Assembly string

	When When

	// Unswapped leaves the package with sync's own locks.
	Unswapped bool

	// AddsNoField lets a package outside the standard library be patched for a 32-bit target.
	// There a new field could move an importer's 64-bit fields off their alignment.
	AddsNoField bool

	// Note is what "lockspan go -v" says of the package if the patch is applied.
	// Loss is what it says if the patch does not fit. Either may be "".
	Note, Loss string
}

// When says in which builds a patch is tried.
type When int

const (
	// UnlessExcluded is for any version of a package that is not named in -exclude.
	UnlessExcluded When = iota

	// Always ignores -exclude.
	Always

	// OnCheckedGo is for a patch that depends on the insides of Go, and so is safe only on the
	// releases that [Checked] accepts. It ignores -exclude. If it does not fit, the build warns.
	OnCheckedGo
)

// Edit replaces text that occurs exactly once in a package. It must keep the number of lines, so
// that stacks and profiles still lead to the source on disk. Join statements with semicolons.
type Edit struct {
	Old      string
	New      string // "{old}" stands for Old
	Optional bool   // some versions or platforms lack the text

	// File and Line, if they are set, narrow the search to one line of one file.
	File string
	Line int
}

// table has the rows in the order of their files' names, and then of their source.
var table []Patch

func register(p Patch) { table = append(table, p) }

// For returns the patches of a package's Go files.
func For(importPath string) []Patch { return ForAssembly(importPath, "") }

// ForAssembly returns the patches of one of a package's assembly files, given its base name.
func ForAssembly(importPath, file string) []Patch {
	return slices.DeleteFunc(slices.Clone(table), func(p Patch) bool {
		return p.Package != importPath || p.Assembly != file
	})
}
