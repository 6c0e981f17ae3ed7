//go:build unix

package build

import (
	"os"
	"syscall"
)

// execGo replaces this process with the go command, so that signals and the exit code are its own.
func execGo(program string, args []string) (code int, err error) {
	return 0, syscall.Exec(program, append([]string{"go"}, args...), os.Environ())
}
