//go:build unix

package source

import (
	"io/fs"
	"os"
	"syscall"
)

// othersCanWrite reports whether a file belongs to another user, or is open to one.
func othersCanWrite(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return !ok || int(stat.Uid) != os.Geteuid() || info.Mode()&0o022 != 0
}
