//go:build unix

package build

import (
	"os"
	"syscall"
)

// become replaces this process, so that signals and the exit code are the go command's.
func become(program string, args []string) (code int, err error) {
	return 0, syscall.Exec(program, append([]string{"go"}, args...), os.Environ())
}
