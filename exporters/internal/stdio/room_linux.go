package stdio

import "golang.org/x/sys/unix"

const (
	// usualPipe is the size of a new pipe, which a program may count on.
	usualPipe = 64 << 10

	// maxUnread is how full a line of ours may leave a pipe. A pipe's pages can be half
	// empty, so this takes up to twice as much of its size.
	maxUnread = usualPipe / 2
)

// leavesRoom reports whether a line of this length may be written now.
//
// If the reader of a pipe or socket is slow, our lines must not fill it, for the program's next
// write would then block. So they may take only a quarter of it, and a pipe is first enlarged to
// make up for that. One that is empty takes any line, or a long one would never go. So does a file
// of any other kind.
func leavesRoom(fd int, file *unix.Stat_t, length int) bool {
	var (
		unread uint32
		size   int
		err    error
	)
	switch file.Mode & unix.S_IFMT {
	case unix.S_IFIFO:
		size = growPipe(fd, usualPipe+max(2*maxUnread, length))
		unread, err = unix.IoctlGetUint32(fd, unix.TIOCINQ) // also known as FIONREAD
	case unix.S_IFSOCK:
		size, _ = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF) // if unknown, wait until it is empty
		unread, err = unix.IoctlGetUint32(fd, unix.TIOCOUTQ)
	}
	if err != nil || unread == 0 {
		return true
	}
	return int(unread)+length <= min(size/4, maxUnread)
}

// growPipe returns the size that the pipe then has. The system may refuse to enlarge it.
func growPipe(fd, want int) int {
	size, err := unix.FcntlInt(uintptr(fd), unix.F_GETPIPE_SZ, 0)
	if err != nil {
		return usualPipe
	}
	if size >= want {
		return size
	}
	grown, err := unix.FcntlInt(uintptr(fd), unix.F_SETPIPE_SZ, want)
	if err != nil {
		return size
	}
	return grown
}
