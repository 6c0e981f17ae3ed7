package patch

import _ "embed"

//go:embed runtime_initorder.go.txt
var initOrderFile string

// InitOrderVariable is where the linker leaves the order in which to initialize packages.
const InitOrderVariable = "runtime.lockspanInitOrder"

// This patch initializes the program's packages in the order that the plain build would.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{initOrderFile},
		Edits:   []Edit{{Old: "doInit(m.inittasks)", New: "lockspanInit(m.inittasks)"}},
	})
}
