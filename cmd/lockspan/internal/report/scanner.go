package report

import (
	"bytes"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// scanner walks JSON without allocating. encoding/json would take several times as
// long, and cannot say where an object ends in a line that goes on. After a fault, bad
// is set and every method returns at once. An object is read so:
//
//	for ok := s.open('{', '}'); ok; ok = s.more('}') {
//		key := s.key()
//		// read or skip the value
//	}
type scanner struct {
	rest      []byte
	depth     int
	bad       bool
	ranOut    bool   // the fault is that the text ended
	badAmount bool   // an amount was no number, or out of range
	unescaped []byte // what text has returned stays valid until reset
}

const maxDepth = 32

func (s *scanner) reset(text []byte) { *s = scanner{rest: text, unescaped: s.unescaped[:0]} }

func (s *scanner) fail() {
	if !s.bad && len(s.rest) == 0 {
		s.ranOut = true
	}
	s.bad = true
	s.rest = nil
}

// peek returns the next byte that is not a space, or 0.
func (s *scanner) peek() byte {
	for ; len(s.rest) > 0; s.rest = s.rest[1:] {
		if c := s.rest[0]; c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c
		}
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// open enters an object or array, and reports whether that has a first member.
func (s *scanner) open(opening, closing byte) bool {
	if !s.accept(opening) || s.depth == maxDepth {
		s.fail()
	}
	if s.bad || s.accept(closing) {
		return false
	}
	s.depth++
	return true
}

// more reports whether another member follows. A last comma is no fault.
func (s *scanner) more(closing byte) bool {
	if s.accept(',') && s.peek() != closing {
		return true
	}
	s.depth--
	if !s.accept(closing) {
		s.fail()
	}
	return false
}

func (s *scanner) key() []byte {
	key := s.quoted()
	if !s.accept(':') {
		s.fail()
	}
	return key
}

// quoted returns a string as it is written.
func (s *scanner) quoted() []byte {
	if s.accept('"') {
		end := closingQuote(s.rest)
		text := s.rest[:end]
		s.rest = s.rest[end:]
		if len(s.rest) > 0 && s.rest[0] == '"' {
			s.rest = s.rest[1:]
			return text
		}
	}
	s.fail()
	return nil
}

// closingQuote returns where a string ends, or else its line, since no string has a line break.
func closingQuote(text []byte) int {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"', '\n':
			return i
		case '\\':
			if i+1 < len(text) && text[i+1] != '\n' {
				i++
			}
		}
	}
	return len(text)
}

// raw returns the next value as it is written.
func (s *scanner) raw() []byte {
	s.peek()
	value := s.rest
	s.skip()
	return value[:len(value)-len(s.rest)]
}

// scalar returns the next value as it is written, without any quotes. Shippers put numbers in
// those, and Elasticsearch's fields put each value in an array. It is nil for null.
func (s *scanner) scalar() (value []byte) {
	switch s.peek() {
	case '"':
		return s.quoted()
	case '{':
		s.skip()
		return nil
	case '[':
		for ok := s.open('[', ']'); ok; ok = s.more(']') {
			value = s.scalar()
		}
		return value
	}
	value = s.literal()
	if string(value) == "null" {
		return nil
	}
	return value
}

func (s *scanner) text() []byte { return s.unescape(s.scalar()) }

// unescape returns the text of a string that was written as quoted.
func (s *scanner) unescape(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted
	}
	out := s.unescaped
	start := len(out)
	for i := 0; i < len(quoted); {
		isEscape := quoted[i] == '\\' && i+1 < len(quoted)
		switch {
		case !isEscape:
			out = append(out, quoted[i])
			i++
		case quoted[i+1] == 'u':
			r, length := codePoint(quoted[i:])
			out = utf8.AppendRune(out, r)
			i += length
		default:
			out = append(out, escaped(quoted[i+1]))
			i += 2
		}
	}
	s.unescaped = out
	return out[start:]
}

// escaped returns what c stands for after a backslash.
func escaped(c byte) byte {
	switch c {
	case 'b':
		return '\b'
	case 'f':
		return '\f'
	case 'n':
		return '\n'
	case 'r':
		return '\r'
	case 't':
		return '\t'
	}
	return c
}

// codePoint reads \uXXXX, or a pair of them.
func codePoint(text []byte) (r rune, length int) {
	const unitLength = len(`\uXXXX`)
	unit := func(text []byte) rune {
		if len(text) >= unitLength && string(text[:2]) == `\u` {
			if n, err := strconv.ParseUint(string(text[2:unitLength]), 16, 16); err == nil {
				return rune(n)
			}
		}
		return -1
	}
	r = unit(text)
	if r < 0 {
		return utf8.RuneError, len(`\u`)
	}
	if pair := utf16.DecodeRune(r, unit(text[unitLength:])); pair != utf8.RuneError {
		return pair, 2 * unitLength
	}
	return r, unitLength
}

// literal returns a number, true, false or null.
func (s *scanner) literal() []byte {
	end := 0
	for end < len(s.rest) && isInLiteral(s.rest[end]) {
		end++
	}
	word := s.rest[:end]
	s.rest = s.rest[end:]
	if end == 0 {
		s.fail()
	}
	return word
}

func isInLiteral(c byte) bool {
	isDigit := c >= '0' && c <= '9'
	isLetter := c >= 'a' && c <= 'z'
	return isDigit || isLetter || c == '.' || c == '-' || c == '+' || c == 'E'
}

// amount returns a count or a time, which is 0 for null. One that is absurd would spoil every sum.
func (s *scanner) amount() float64 {
	value := s.scalar()
	if len(value) == 0 {
		return 0
	}
	n, err := strconv.ParseFloat(string(value), 64)
	const limit = 1e13 // in milliseconds, three centuries
	if err == nil && n >= 0 && n < limit {
		return n
	}
	s.badAmount = true
	return 0
}

func (s *scanner) flag() bool { return string(s.scalar()) == "true" }

func (s *scanner) skip() {
	switch s.peek() {
	case '{':
		for ok := s.open('{', '}'); ok; ok = s.more('}') {
			s.key()
			s.skip()
		}
	case '[':
		for ok := s.open('[', ']'); ok; ok = s.more(']') {
			s.skip()
		}
	case '"':
		s.quoted()
	default:
		s.literal()
	}
}
