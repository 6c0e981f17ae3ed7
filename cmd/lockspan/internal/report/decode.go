package report

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const bufferSize = 256 << 10

// unsupported has the first bytes of formats that are recognized only to be refused.
var unsupported = map[string]string{
	"\x28\xb5\x2f\xfd": "compressed with zstd: pipe it through zstdcat",
	"\xfd7zXZ\x00":     "compressed with xz: pipe it through xzcat",
	"BZh91AY&SY":       "compressed with bzip2: pipe it through bzcat",
	"PK\x03\x04":       "a zip archive: pipe it through unzip -p",
	"\xff\xfe\x00\x00": "UTF-32: save it as UTF-8",
	"\x00\x00\xfe\xff": "UTF-32: save it as UTF-8",
}

// decode returns the text of a log as UTF-8. It goes by content, since standard input
// has no name. A byte-order mark stays, and is one more prefix before a record.
func decode(raw io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(raw, bufferSize)
	if head, _ := in.Peek(2); string(head) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("its gzip header is damaged: %w", err)
		}
		in = bufio.NewReaderSize(unzipped, bufferSize)
	}
	head, err := in.Peek(64)
	for magic, what := range unsupported {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, fmt.Errorf("it is %s", what)
		}
	}
	if err != nil {
		// A bufio.Reader gives an error only once, and Peek has had it. Put it back after the text.
		in = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failing{err}))
	}
	if order := utf16Order(head); order != nil {
		in = bufio.NewReaderSize(&utf16Reader{in: in, order: order}, bufferSize)
	}
	return in, nil
}

// failing is a reader that has only an error.
type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

// utf16Order returns nil unless head has a byte-order mark, or ASCII's alternate zeros.
func utf16Order(head []byte) binary.ByteOrder {
	var zeros [2]int // at even and odd offsets
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")), zeros[1] > len(head)/4 && zeros[0] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(head, []byte("\xfe\xff")), zeros[0] > len(head)/4 && zeros[1] == 0:
		return binary.BigEndian
	}
	return nil
}

// utf16Reader turns UTF-16 into UTF-8.
type utf16Reader struct {
	in      *bufio.Reader
	order   binary.ByteOrder
	high    rune // the first half of a pair, or 0
	buffer  []byte
	decoded []byte // the part of buffer that has yet to be read
}

func (u *utf16Reader) Read(p []byte) (int, error) {
	for len(u.decoded) == 0 {
		if _, err := u.in.Peek(2); err != nil {
			return 0, err
		}
		wholeUnits := u.in.Buffered() / 2 * 2
		units, _ := u.in.Peek(wholeUnits)
		u.buffer = u.buffer[:0]
		for i := 0; i < len(units); i += 2 {
			u.take(rune(u.order.Uint16(units[i:])))
		}
		_, _ = u.in.Discard(len(units))
		u.decoded = u.buffer
	}
	n := copy(p, u.decoded)
	u.decoded = u.decoded[n:]
	return n, nil
}

func (u *utf16Reader) take(unit rune) {
	if u.high != 0 {
		r := utf16.DecodeRune(u.high, unit)
		u.high = 0
		u.buffer = utf8.AppendRune(u.buffer, r)
		if r != utf8.RuneError {
			return // or else unit was no second half, and stands for itself
		}
	}
	isFirstHalf := unit >= 0xd800 && unit < 0xdc00
	if isFirstHalf {
		u.high = unit
	} else {
		u.buffer = utf8.AppendRune(u.buffer, unit)
	}
}
