//go:build unix

package stdio

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPipe(t *testing.T) (r, w *os.File) {
	r, w, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	return r, w
}

// inChild runs the test again with this standard error, and reports true in that process.
func inChild(t *testing.T, stderr *os.File) bool {
	if os.Getenv("STDIO_CHILD") != "" {
		return true
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env, child.Stderr = append(os.Environ(), "STDIO_CHILD=1"), stderr
	if out, err := child.Output(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

func TestAPipeWithNoReaderRaisesNoSignal(t *testing.T) {
	r, w := newPipe(t)
	check(t, r.Close())
	if !inChild(t, w) {
		return
	}
	Complain("this would end the process")

	signals := make(chan os.Signal, 2)
	signal.Notify(signals, unix.SIGPIPE, unix.SIGTERM)
	if _, err := io.WriteString(For(os.Stderr), "line\n"); !errors.Is(err, unix.EPIPE) {
		t.Errorf("the write gave %v", err)
	}
	check(t, unix.Kill(os.Getpid(), unix.SIGTERM))
	if first := <-signals; first != unix.SIGTERM {
		t.Errorf("the program was told of %v", first)
	}
}

func TestLinesFollowARedirectionButNotAReusedDescriptor(t *testing.T) {
	if _, w := newPipe(t); !inChild(t, w) {
		return
	}
	check(t, unix.Close(unix.Stderr))
	data, err := os.Create(filepath.Join(t.TempDir(), "data"))
	check(t, err)
	if fd, _ := descriptorOf(data); int(fd) != unix.Stderr {
		t.Fatalf("the file has descriptor %d", fd)
	}
	if _, err := io.WriteString(For(os.Stderr), "stray\n"); !errors.Is(err, os.ErrClosed) {
		t.Errorf("the write gave %v", err)
	}

	again, err := os.OpenFile(data.Name(), os.O_WRONLY, 0)
	check(t, err)
	check(t, unix.Dup2(int(again.Fd()), unix.Stderr))
	_, err = io.WriteString(For(os.Stderr), "meant\n")
	check(t, err)
	if text, err := os.ReadFile(data.Name()); string(text) != "meant\n" {
		t.Errorf("the file has %q: %v", text, err)
	}
}

func TestALineLongerThanAPipeArrivesWhole(t *testing.T) {
	r, w := newPipe(t)
	const size = 2 << 20
	go func() {
		_, _ = For(w).Write(make([]byte, size)) // the reader counts
		_ = w.Close()
	}()
	if n, err := io.Copy(io.Discard, r); n != size || err != nil {
		t.Errorf("%d bytes arrived: %v", n, err)
	}
}

func TestAWriteNeedsNoLockOfTheFiles(t *testing.T) {
	_, w := newPipe(t)
	conn, err := w.SyscallConn()
	check(t, err)
	check(t, conn.Write(func(uintptr) bool { // this holds the lock for writing
		_, err = io.WriteString(For(w), "line\n")
		return true
	}))
	check(t, err)
}
