package patch

import _ "embed"

//go:embed std_reflect.go.txt
var reflectFile string

// This patch has reflect.DeepEqual take any two of lockspan's locks for equal.
func init() {
	registerCore(Patch{
		Package: "reflect",
		Files:   []string{reflectFile},
		Edits: []Edit{{
			Old: "func deepValueEqual(v1, v2 Value, visited map[visit]bool) bool {",
			New: "{old} if lockspanBothLocks(v1, v2) { return true };",
		}},
	})
}
