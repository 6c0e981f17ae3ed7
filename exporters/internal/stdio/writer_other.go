//go:build !unix

package stdio

import "os"

// Writer writes to one of the program's files.
type Writer struct{ file *os.File }

func newWriter(f *os.File) *Writer { return &Writer{f} }

// Write is the file's own: there is no SIGPIPE here, and a closed file says so.
func (w *Writer) Write(line []byte) (int, error) { return w.file.Write(line) }
