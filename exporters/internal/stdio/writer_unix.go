//go:build unix

package stdio

import (
	"errors"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// No system call waits for a pipe to be partly empty, so a writer looks again and again,
// less and less often.
const (
	firstPause   = 100 * time.Microsecond
	longestPause = 100 * time.Millisecond
)

// Writer writes to the descriptor of one of the program's files.
type Writer struct {
	file   *os.File    // kept, so that its finalizer does not close fd
	fd     int         // -1 if the file was closed
	first  unix.Stat_t // of the file that fd was at the start
	broken atomic.Bool // a write has failed with EPIPE
}

func newWriter(f *os.File) *Writer {
	w := &Writer{file: f, fd: -1}
	fd, open := descriptorOf(f)
	if !open {
		return w
	}
	err := unix.Fstat(int(fd), &w.first)
	if err == nil {
		w.fd = int(fd)
	}
	return w
}

// Write waits until there is room for line, and writes it.
func (w *Writer) Write(line []byte) (written int, err error) {
	pause := firstPause
	for written < len(line) {
		n, err := w.tryWrite(line[written:], written > 0)
		if err != nil {
			return written, err
		}
		if n > 0 {
			written += n
			pause = firstPause
			continue
		}
		time.Sleep(pause)
		pause = min(2*pause, longestPause)
	}
	return written, nil
}

// tryWrite returns 0 if there is no room yet. A line that has been begun is finished as
// soon as can be, or the program's next would be joined to it.
func (w *Writer) tryWrite(text []byte, begun bool) (int, error) {
	var now unix.Stat_t
	err := unix.Fstat(w.fd, &now)
	if err != nil || !w.isMeant(&now) {
		return 0, os.ErrClosed
	}
	// The runtime ignores the SIGPIPE of a write such as ours, unless the program has asked
	// to be told of that signal. So look before writing.
	events := w.poll()
	if w.broken.Load() || events&(unix.POLLERR|unix.POLLHUP) != 0 {
		return 0, unix.EPIPE
	}
	if events == 0 {
		return 0, nil
	}
	if !begun && !leavesRoom(w.fd, &now, len(text)) {
		return 0, nil
	}
	n, err := unix.Write(w.fd, text)
	switch {
	case errors.Is(err, unix.EINTR), errors.Is(err, unix.EAGAIN):
		return 0, nil
	case errors.Is(err, unix.EPIPE):
		w.broken.Store(true)
	}
	return n, err
}

// isMeant reports whether the file that the descriptor has now is meant to get our lines.
//
// It is if it is still the first file, or if the program has redirected standard output or error
// to it with dup2. It is not if the program closed the descriptor, and some other file was then
// given its number. A dup2 needs no close, and its result is not close-on-exec, as all that
// package os opens is.
func (w *Writer) isMeant(now *unix.Stat_t) bool {
	if now.Dev == w.first.Dev && now.Ino == w.first.Ino {
		return true
	}
	if w.fd > unix.Stderr || runtimelink.WasClosed(w.fd) {
		return false
	}
	flags, err := unix.FcntlInt(uintptr(w.fd), unix.F_GETFD, 0)
	return err == nil && flags&unix.FD_CLOEXEC == 0
}

// poll returns 0 if a write would block. For a file that cannot be polled, such as a
// terminal of macOS, it never does.
func (w *Writer) poll() (events int) {
	fds := []unix.PollFd{{Fd: int32(w.fd), Events: unix.POLLOUT}}
	_, err := unix.Poll(fds, 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return unix.POLLOUT
	}
	return int(fds[0].Revents)
}
