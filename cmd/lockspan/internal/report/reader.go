package report

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// reader gives the text of logs to a finder, with the lines that a container runtime has cut made whole.
type reader struct {
	finder

	// Between the pieces of a line, the other stream may have lines of its own.
	stdout, stderr []byte

	wrapper scanner // for Docker's JSON around a line
}

func newReader(use func(*record)) *reader { return &reader{finder: finder{use: use}} }

func (r *reader) readFile(name string, stdin io.Reader) error {
	if name == "-" {
		if isTerminal(stdin) {
			return errors.New("name a log file, or pipe a log in: kubectl logs my-pod | lockspan report")
		}
		return r.read("standard input", stdin)
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a directory: name the log files in it", name)
	}
	return r.read(name, file)
}

func isTerminal(in io.Reader) bool {
	file, ok := in.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	null, _ := os.Stat(os.DevNull)
	return err == nil && info.Mode()&fs.ModeCharDevice != 0 && !os.SameFile(info, null)
}

// read takes one file.
func (r *reader) read(name string, raw io.Reader) error {
	in, err := decode(raw)
	if err == nil {
		err = r.readLines(in)
	}
	r.write([]byte("\n"))
	r.endLine(&r.stdout, nil)
	r.endLine(&r.stderr, nil)
	r.flush()
	switch {
	case err == io.EOF: //nolint:errorlint // a wrapped one is a damaged header
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.CutShort = append(r.CutShort, name)
	default:
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// readLines returns the error that ended the text. A line that is longer than the buffer
// comes in parts. No container runtime writes one so long, so those are not unwrapped.
func (r *reader) readLines(in *bufio.Reader) error {
	inLongLine := false
	for {
		part, err := in.ReadSlice('\n')
		goesOn := errors.Is(err, bufio.ErrBufferFull)
		if inLongLine || goesOn {
			r.write(part)
		} else {
			r.unwrap(part)
		}
		if err != nil && !goesOn {
			return err
		}
		inLongLine = goesOn
	}
}

// unwrap undoes what a container runtime has done to a line.
func (r *reader) unwrap(line []byte) {
	text, stream, whole := r.fromDocker(line)
	if stream == nil {
		text, stream, whole = r.fromCRI(line)
	}
	switch {
	case stream == nil:
		r.write(line)
	case whole:
		r.endLine(stream, text)
	case len(*stream) <= maxRecord: // which is enough to find it too long
		*stream = append(*stream, text...)
	}
}

// endLine writes a stream's pieces, and the last.
func (r *reader) endLine(stream *[]byte, last []byte) {
	r.write(*stream)
	r.write(last)
	r.write([]byte("\n"))
	*stream = (*stream)[:0]
}

func (r *reader) stream(name []byte) *[]byte {
	switch string(name) {
	case "stdout":
		return &r.stdout
	case "stderr":
		return &r.stderr
	}
	return nil
}

// fromDocker reads {"log":"text\n","stream":"stderr","time":"…"}.
func (r *reader) fromDocker(line []byte) (text []byte, stream *[]byte, whole bool) {
	line = bytes.TrimPrefix(line, []byte("\ufeff"))
	if !bytes.HasPrefix(line, []byte(`{"log":"`)) {
		return nil, nil, false
	}
	s := &r.wrapper
	s.reset(line)
	for ok := s.open('{', '}'); ok; ok = s.more('}') {
		switch string(s.key()) {
		case "log":
			text = s.text()
		case "stream":
			stream = r.stream(s.text())
		default:
			s.skip()
		}
	}
	if s.bad {
		return nil, nil, false
	}
	// Shippers keep the wrapping and drop the newline, and Docker cuts only at this size.
	const pieceSize = 16 << 10
	return text, stream, len(text) < pieceSize || bytes.HasSuffix(text, []byte("\n"))
}

// fromCRI reads "2026-01-02T03:04:05.678Z stderr F text", where P in place of F marks a piece.
func (r *reader) fromCRI(line []byte) (text []byte, stream *[]byte, whole bool) {
	const (
		longestTime = len("\ufeff2006-01-02T15:04:05.999999999+07:00 ")
		nameLength  = len("stderr")
		tagLength   = len("stderr F ")
	)
	afterTime := bytes.IndexByte(cut(line, longestTime), ' ') + 1
	rest := line[afterTime:]
	if len(rest) < tagLength {
		return nil, nil, false
	}
	mark := rest[nameLength:tagLength]
	whole = string(mark) == " F "
	if !whole && string(mark) != " P " {
		return nil, nil, false
	}
	return bytes.TrimRight(rest[tagLength:], "\r\n"), r.stream(rest[:nameLength]), whole
}
