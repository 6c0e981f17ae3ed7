package patches

import _ "embed"

//go:embed guests.go.txt
var guestsFile string

// guests lets the runtime tell lockspan's work from the program's.
var guests = Patch{Files: []string{guestsFile}}
