package prose

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Columns is the width that text is wrapped to.
const Columns = 120

// Unsafe reports whether a terminal might obey r, or hide it. That covers control
// characters, line separators and the marks that reorder text.
func Unsafe(r rune) bool { return !unicode.IsGraphic(r) }

// Clean spells out what is [Unsafe] as Go would, and makes s valid UTF-8.
func Clean(s string) string {
	var b strings.Builder
	for _, r := range s {
		if Unsafe(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// CleanJSON escapes what is [Unsafe] and JSON allows in a string. No value changes.
func CleanJSON(encoded []byte) []byte {
	out := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if r < ' ' || !Unsafe(r) {
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}

// Width returns the columns that clean text takes. It errs on the wide side.
func Width(s string) (columns int) {
	for _, r := range s {
		columns += runeWidth(r)
	}
	return columns
}

func runeWidth(r rune) int {
	const firstSymbol = 0x2300 // from here on are symbols, emoji and East Asian scripts
	isHangulJamo := r >= 0x1100 && r < 0x1200
	if r >= firstSymbol || isHangulJamo {
		return 2
	}
	return 1
}

// Wrap cleans text and breaks it into lines of at most [Columns], each with its
// newline. The first begins with first, and the others with indent.
func Wrap(first, indent, text string) string { return WrapTo(Columns, first, indent, text) }

// WrapTo is Wrap for another width.
func WrapTo(columns int, first, indent, text string) string {
	var b strings.Builder
	b.WriteString(first)
	used := Width(first)
	newLine := func() {
		b.WriteString("\n" + indent)
		used = Width(indent)
	}
	room := columns - max(Width(first), Width(indent))
	for i, word := range words(Clean(text), room) {
		switch {
		case i == 0:
		case used+1+Width(word) > columns:
			newLine()
		default:
			b.WriteByte(' ')
			used++
		}
		// A word that is longer than a line is broken wherever the line ends.
		for _, r := range word {
			if used+runeWidth(r) > columns {
				newLine()
			}
			b.WriteRune(r)
			used += runeWidth(r)
		}
	}
	return b.String() + "\n"
}

// words splits text where a line may end. What belongs together stays so, if it fits in room.
func words(text string, room int) []string {
	parts := strings.Split(text, " ")
	words := []string{parts[0]}
	for _, part := range parts[1:] {
		last := &words[len(words)-1]
		if continues(*last, part) && Width(*last)+1+Width(part) <= room {
			*last += " " + part
		} else {
			words = append(words, part)
		}
	}
	return words
}

// continues is true of a number's unit, of a bracket and all that is in it, and of a request's path.
func continues(before, word string) bool {
	isUnit := slices.Contains([]string{"µs", "ms", "s", "min", "h"}, strings.TrimRight(word, ".,:"))
	inBracket := strings.HasPrefix(word, "(") || strings.Count(before, "(") > strings.Count(before, ")")
	isPath := strings.HasPrefix(word, "/") && before == strings.ToUpper(before)
	return isUnit || inBracket || isPath
}
