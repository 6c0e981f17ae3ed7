package patch

import _ "embed"

//go:embed initorder.go.txt
var initOrderFile string

// initOrder initializes the program's packages in the order that the plain build would.
var initOrder = Patch{Files: []string{initOrderFile}, Edits: []Edit{
	{Old: "doInit(m.inittasks)", New: "lockspanInit(m.inittasks)"},
}}
