package report

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

// maxRecord is several times the line of the largest deadlock.
const maxRecord = 4 << 20

// finder finds records in text by one rule, whatever has wrapped them: every brace may begin
// one. If it begins something else, the search goes on inside that. How the quote after a
// brace is written tells whether it is in a string, of JSON or of CSV, which is then unquoted.
//
// What holds the records is never needed whole, so only a window of the text is kept.
type finder struct {
	inputCounts
	use func(*record)

	window  []byte               // the text that has yet to be searched
	parsers [maxWrappings]parser // a record waits in its parser while its strings are searched
	line    lineFacts
	latest  fingerprint // of the last record in the current entry of an export
	repeats repeats
}

// maxWrappings bounds how many objects and strings may be around a record.
const maxWrappings = 8

// lineFacts is what has been seen of the current line, or lines if an object spans several.
type lineFacts struct {
	lines, records int64

	damaged bool // it has a part of a record
	notJSON bool // it has a message of ours in another format
	tooLong bool
	emptied bool // journalctl has left out its text
	notUTF8 bool
}

// fingerprint tells a record from its neighbour, though not from a copy of itself. An
// export may have both a line and the fields that were parsed from it.
type fingerprint struct {
	message          message
	text             string
	ms               float64
	goroutine, count int64
}

// write adds text. It searches only while it has the length of a whole record ahead.
func (f *finder) write(text []byte) {
	f.window = append(f.window, text...)
	if len(f.window) >= 2*maxRecord {
		f.advance(maxRecord)
	}
}

// flush searches the rest of a file, which ends with a newline.
func (f *finder) flush() { f.advance(0) }

// advance searches line by line, for as long as there is more than margin to look ahead in.
func (f *finder) advance(margin int) {
	text := f.window
	for len(text) > margin {
		length := bytes.IndexByte(text[:len(text)-margin], '\n') + 1
		if length == 0 {
			length = len(text) - margin
		}
		if !isServiceLine(text[:length]) {
			length = f.search(text, length, 0)
		}
		searched := text[:length]
		text = text[length:]
		if len(bytes.TrimSpace(searched)) > 0 {
			innerBreaks := bytes.Count(searched[:len(searched)-1], []byte("\n"))
			f.line.lines = max(f.line.lines, 1) + int64(innerBreaks)
		}
		if searched[len(searched)-1] == '\n' {
			f.countLine()
		}
	}
	f.window = append(f.window[:0], text...)
}

// isServiceLine spares the search most of a service's own lines: they end an object, and have nothing of ours.
func isServiceLine(line []byte) bool {
	if !bytes.HasSuffix(line, []byte("}\n")) {
		return false
	}
	// journald's MESSAGE may hide a record in an array of bytes.
	return !bytes.Contains(line, []byte("lock")) && !bytes.Contains(line, []byte("MESSAGE"))
}

// countLine ends the current line.
func (f *finder) countLine() {
	l := f.line
	f.line = lineFacts{}
	f.Lines += l.lines
	if l.notUTF8 {
		f.NotUTF8++
	}
	switch {
	case l.tooLong:
		f.Skipped.TooLong++
	case l.damaged:
		f.Skipped.Damaged++
	case l.records > 0 || l.emptied:
	case l.notJSON:
		f.Skipped.NotJSON++
	default:
		f.Skipped.Other += l.lines
	}
}

// search tries each brace before limit, and returns where it stopped, which is later if an
// object goes on.
func (f *finder) search(text []byte, limit, wrappings int) (end int) {
	if wrappings == maxWrappings {
		return limit
	}
	for entries := 0; end < limit; entries++ {
		loose, _, found := bytes.Cut(text[end:limit], []byte("{"))
		f.line.damaged = f.line.damaged || hasField(loose)
		f.line.notJSON = f.line.notJSON || mentionsMessage(loose)
		end += len(loose)
		if !found {
			break
		}
		// An export's two copies of a record are in one entry: an outermost object, or an item of an array.
		beginsEntry := wrappings == 0 || entries > 0 && text[0] == '['
		if beginsEntry {
			f.latest = fingerprint{}
		}
		length := f.open(cut(text[end:], maxRecord), wrappings)
		end += max(1, length) // if it is not whole, go on inside it
	}
	return end
}

// open reads what begins at a brace, and returns its length, or 0 if that is not whole.
func (f *finder) open(text []byte, wrappings int) (length int) {
	p := &f.parsers[wrappings]
	var unquoted []byte
	inside := bytes.TrimLeft(text[1:], " \t\r\n")
	switch {
	case bytes.HasPrefix(inside, []byte(`\`)): // in a string of JSON
		p.reset(nil)
		length = closingQuote(text)
		unquoted = p.unescape(text[:length])
	case bytes.HasPrefix(inside, []byte(`""`)): // in a cell of CSV
		unquoted, length = unquoteCell(text)
	default:
		return f.object(text, wrappings)
	}
	f.search(unquoted, len(unquoted), wrappings+1)
	return length
}

// unquoteCell reads to the end of a cell of CSV, in which quotes are doubled.
func unquoteCell(text []byte) (cell []byte, length int) {
	for rest := text; ; {
		part, after, _ := bytes.Cut(rest, []byte(`"`))
		cell = append(cell, part...)
		if !bytes.HasPrefix(after, []byte(`"`)) {
			return cell, len(text) - len(rest) + len(part)
		}
		cell = append(cell, '"')
		rest = after[1:]
	}
}

// object uses the records in an object, or else the object as a record. An original line
// goes first, since fields that were parsed from it may have lost their lists.
func (f *finder) object(text []byte, wrappings int) (length int) {
	p := &f.parsers[wrappings]
	length = p.parse(text)
	if length == 0 {
		if p.ranOut && len(text) == maxRecord && p.lock != nil {
			f.line.tooLong = true
		}
		return 0
	}
	if p.emptied {
		f.line.emptied = true
		f.Skipped.Emptied++
	}
	before := f.line.records
	for _, value := range p.inner {
		f.search(value, len(value), wrappings+1)
	}
	if f.line.records == before && p.messages > 1 {
		// Its members are records, and the parser has run them together. Search them one by one.
		wasDamaged := f.line.damaged
		f.search(text[1:], length-1, wrappings+1)
		f.line.damaged = wasDamaged // the keys between them are no remains of a record
	}
	switch {
	case f.line.records > before: // it only wrapped records
	case p.complete() && !p.badAmount:
		f.found(p, text[:length])
	case p.message != "" && (p.badAmount || p.ms > 0):
		f.line.damaged = true
	default:
		f.sawParts = f.sawParts || p.message != "" || p.lock != nil || p.actor.request != nil
	}
	return length
}

// found takes a record, unless that is a copy or a repeat.
func (f *finder) found(p *parser, text []byte) {
	f.line.records++
	names := slices.Concat(p.lock, p.actor.request, p.actor.trace, p.start, p.report)
	this := fingerprint{p.message, string(names), p.ms, p.actor.goroutine, p.count}
	if this == f.latest {
		return
	}
	f.latest = this
	if !utf8.Valid(text) {
		f.line.notUTF8 = true
	}
	if p.flattened && len(p.blame)+len(p.holders)+len(p.listed) == 0 {
		f.WithoutLists++
	}
	f.Records++
	if f.repeats.admit(&p.record, text, &f.inputCounts) {
		f.deliver(&p.record)
	}
}

// finish follows the last file.
func (f *finder) finish() {
	p := &f.parsers[0]
	for _, text := range f.repeats.settle(&f.inputCounts) {
		p.parse(text)
		f.deliver(&p.record)
	}
}

// deliver hands r to the question.
func (f *finder) deliver(r *record) {
	f.repeats.markListings(r)
	f.use(r)
}

// hasField recognizes what is left of a record, in text that is part of no whole object.
func hasField(text []byte) bool {
	return slices.ContainsFunc([]string{`"lock.`, `"lock_`, `"lock"`}, func(start string) bool {
		_, after, found := bytes.Cut(text, []byte(start))
		return found && (bytes.Contains(after, []byte(`":`)) || bytes.HasPrefix(after, []byte(":")))
	})
}

// mentionsMessage recognizes the console format, slog's text, and a table's cell.
func mentionsMessage(text []byte) bool {
	if !bytes.Contains(text, []byte("lock.")) {
		return false
	}
	return slices.ContainsFunc(messages, func(m message) bool {
		before, after, found := bytes.Cut(text, []byte(m))
		return found && !endsInWord(before) && beginsWithSeparator(after)
	})
}

// endsInWord keeps block.end from passing for a message. A colour's code, which ends in m, may go before one.
func endsInWord(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	last := text[len(text)-1]
	return last >= 'a' && last <= 'z' && last != 'm'
}

func beginsWithSeparator(text []byte) bool {
	return len(text) == 0 || strings.IndexByte(" \t\r\n\x1b,;\"", text[0]) >= 0
}
