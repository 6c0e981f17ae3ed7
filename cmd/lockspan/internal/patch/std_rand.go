package patch

import _ "embed"

//go:embed std_rand.go.txt
var randFile string

// This patch gives lockspan a generator of its own. Its dependencies draw from math/rand's global
// one, as when an export is tried again, and would take numbers out of a sequence that the program has seeded.
func init() {
	register(Patch{
		Package: "math/rand",
		When:    OnCheckedGo, // but not registerCore: the lock of a seeded generator is worth observing
		Files:   []string{randFile},
		Loss:    "an export can take numbers from a sequence that the program has seeded",
		Edits: []Edit{
			{Old: "func globalRand() *Rand {", New: "{old} if lockspanInside() { return lockspanRand };"},
		},
	})
}
