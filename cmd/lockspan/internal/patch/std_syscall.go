package patch

import _ "embed"

//go:embed std_syscall.go.txt
var syscallFile string

// This patch notes that the program has closed a standard descriptor. The number may then be given
// to a file of the program's, into which lockspan must not write its log.
func init() {
	registerCore(Patch{
		Package: "syscall",
		Files:   []string{syscallFile},
		Edits: []Edit{
			{Old: "func Close(fd int) (err error) {", New: "{old} lockspanCloses(fd);", Optional: true}, // only on Unix
		},
	})
}
