// Package stdio writes to the program's standard error and output as a guest should.
//
// A write raises no signal, leaves the program its room in a pipe, and does not land in
// a file that has merely been given the descriptor's number. It takes no lock of
// [os.File]'s, which a goroutine that was frozen by an exit may hold. On systems other
// than Unix, it is a plain write.
//
// A write runs on its caller's goroutine, which must be one of lockspan's unless it calls
// [Complain]. Besides writing, the package may enlarge a pipe.
package stdio

import (
	"io"
	"os"
	"time"

	"github.com/mattn/go-isatty"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// These are made before main, which may close the files.
var (
	stdout = newWriter(built.Stdout)
	stderr = newWriter(built.Stderr)
)

// For returns the writer for f. It may wait for a reader for ever, so it is for
// lockspan's own goroutines.
func For(f *os.File) *Writer {
	switch f {
	case stdout.file:
		return stdout
	case stderr.file:
		return stderr
	}
	return newWriter(f)
}

// IsTerminal reports whether a person is likely to be reading.
func (w *Writer) IsTerminal() bool {
	fd, open := descriptorOf(w.file)
	return open && isatty.IsTerminal(fd)
}

// descriptorOf does not call Fd, which can change the blocking mode.
func descriptorOf(f *os.File) (fd uintptr, open bool) {
	conn, err := f.SyscallConn()
	if err != nil {
		return 0, false
	}
	err = conn.Control(func(descriptor uintptr) { fd = descriptor })
	return fd, err == nil
}

// complaintLimit is how long a reader that is stuck may hold up the caller of Complain.
const complaintLimit = 100 * time.Millisecond

// Complain writes a line to standard error. Any goroutine may call it.
func Complain(text string) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = io.WriteString(stderr, text+"\n") // there is nobody else to tell
	}()
	limit := time.NewTimer(complaintLimit)
	defer limit.Stop()
	select {
	case <-written:
	case <-limit.C:
	}
}
