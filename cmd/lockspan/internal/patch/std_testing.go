package patch

import _ "embed"

//go:embed std_testing.go.txt
var testingFile string

// This patch tells lockspan when each test begins and ends, and lets it fail one.
func init() {
	registerCore(Patch{
		Package: "testing",
		Files:   []string{testingFile},
		Loss:    "a fault in the locking fails the run as a whole, and not the test that has it",
		Edits: []Edit{
			{Old: "t.runner = callerName(0)", New: "{old}; lockspanEnds := t.lockspanBegins()"},
			{Old: "t.report() // Report after all subtests", New: "lockspanEnds(); {old}"},
			{ // With a TestMain, the end of Run is not the end: that may have more to do.
				Old: "func (m *M) Run() (code int) {",
				New: `{old} if callerName(1) == "main.main" { defer lockspanRan() };`,
			},
			{Old: "m.timer = time.AfterFunc(*timeout, func() {", New: "{old} lockspanTimesOut();"},
		},
	})
}
