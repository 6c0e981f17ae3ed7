package stdio

import (
	"io"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// fill writes lines until one would have to wait, and returns their total length.
func fill(t *testing.T, w *Writer, line []byte) (total int) {
	for {
		n, err := w.tryWrite(line, false)
		check(t, err)
		if n == 0 {
			return total
		}
		total += n
	}
}

func TestAnUnreadPipeKeepsTheProgramsRoom(t *testing.T) {
	// Just over half a page wastes the most.
	for _, length := range []int{100, os.Getpagesize()/2 + 1, 5000, 100_000} {
		_, file := newPipe(t)
		w := For(file)
		if fill(t, w, make([]byte, length)) == 0 {
			t.Errorf("no line of %d bytes was written", length)
		}
		if n, err := unix.Write(w.fd, make([]byte, usualPipe)); n != usualPipe {
			t.Errorf("after lines of %d bytes, the program could write %d: %v", length, n, err)
		}
	}
}

func TestAnUnreadSocketKeepsMostOfItsRoom(t *testing.T) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	check(t, err)
	file := os.NewFile(uintptr(ends[0]), "socket")
	defer func() { _, _ = file.Close(), unix.Close(ends[1]) }()
	size, err := unix.GetsockoptInt(ends[0], unix.SOL_SOCKET, unix.SO_SNDBUF)
	check(t, err)

	if total := fill(t, For(file), make([]byte, 1000)); total == 0 || total > maxUnread {
		t.Errorf("%d bytes were written", total)
	}
	if n, err := unix.Write(ends[0], make([]byte, size/2)); n != size/2 {
		t.Errorf("the program could write %d of %d bytes: %v", n, size/2, err)
	}
}

func TestALineThatWaitedGoesOnceThePipeIsRead(t *testing.T) {
	r, file := newPipe(t)
	w, line := For(file), make([]byte, 1000)
	total := fill(t, w, line)
	go func() {
		_, _ = w.Write(line) // the reader counts
		_ = file.Close()
	}()
	if n, err := io.Copy(io.Discard, r); int(n) != total+len(line) {
		t.Errorf("%d bytes arrived, after %d were unread: %v", n, total, err)
	}
}
