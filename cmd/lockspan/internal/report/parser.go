package report

import (
	"bytes"
	"encoding/json"
)

// parser reads one object as a record. Log services nest keys at their dots or put underscores
// there, so a field is known by its path with underscores: lock_holder_site.
type parser struct {
	scanner
	record

	path      []byte   // the keys from the outermost object to the current member
	inner     [][]byte // other people's strings and arrays, which may have records of their own
	messages  int      // how many of its values are messages of lockspan's
	flattened bool     // a list has been spread over several keys
	emptied   bool     // it is an entry of journald's without its text
}

// parse reads the object that text begins with, and returns its length, or 0 if it is not whole.
func (p *parser) parse(text []byte) (length int) {
	p.reset(text)
	p.record = record{ // with the memory of the last one's lists
		blame: p.blame[:0], holders: p.holders[:0], slowest: p.slowest[:0], cycle: p.cycle[:0],
		chain: p.chain[:0], causes: p.causes[:0], groups: p.groups[:0], listed: p.listed[:0],
	}
	p.path = p.path[:0]
	p.inner = p.inner[:0]
	p.messages = 0
	p.flattened = false
	p.emptied = false
	p.object(&p.fields, 0)
	if p.bad {
		return 0
	}
	return len(text) - len(p.rest)
}

// object reads members into f. Their names begin with what path has from the index start.
func (p *parser) object(f *fields, start int) {
	end := len(p.path)
	for ok := p.open('{', '}'); ok; ok = p.more('}') {
		p.path = appendUnderscored(p.path[:end], p.key())
		if string(p.path[start:end]) == "lock_" && isOurs(p.path[end:]) {
			p.member(f, end) // a group of slog's that happens to be named lock
		} else {
			p.member(f, start)
		}
	}
	p.path = p.path[:end]
}

func appendUnderscored(path, key []byte) []byte {
	for _, c := range key {
		if c == '.' {
			c = '_'
		}
		path = append(path, c)
	}
	return path
}

// isOurs reports whether a name is, or begins, one of lockspan's.
func isOurs(name []byte) bool {
	word, _, _ := bytes.Cut(name, []byte("_"))
	return string(word) == "lock" || string(word) == "code" || string(name) == "trace_id"
}

// member reads one value into f. Its name is what path has from the index start.
func (p *parser) member(f *fields, start int) {
	name := p.path[start:]
	if p.peek() == '{' {
		if isOurs(name) { // the name goes on inside, as in {"lock":{"name":…}}
			p.path = append(p.path, '_')
			p.object(f, start)
		} else { // a group of slog's, or a shipper's, in which names begin anew
			p.object(f, len(p.path))
		}
		return
	}
	wasRead := p.field(f, name)
	isListItem := f != &p.fields
	switch {
	case wasRead:
	case isListItem:
		p.skip()
	case p.requestField(name):
	case p.listNamed(name) != nil:
		p.list(p.listNamed(name))
	case isOurs(name):
		p.flattened = p.flattened || isInList(name)
		p.skip()
	default:
		p.otherField(name)
	}
}

// isInList recognizes lock_blame_lock_holder_site and lock_parts_site, and the same with an index.
func isInList(name []byte) bool {
	isUnderList := bytes.HasPrefix(name, []byte("lock_blame_")) || bytes.HasPrefix(name, []byte("lock_holders_"))
	isUnderCauses := bytes.HasPrefix(name, []byte("lock_parts_")) || bytes.HasPrefix(name, []byte("lock_causes_"))
	return isUnderCauses || isUnderList && bytes.Contains(name, []byte("_lock_"))
}

// otherField reads a field of the logger's or a shipper's. Services rename those, so the
// message and the time are known by their values.
func (p *parser) otherField(name []byte) {
	value := p.raw()
	if p.bad {
		return
	}
	if string(name) == "MESSAGE" {
		value = p.fromJournal(value)
	}
	if bytes.IndexByte(value, '{') >= 0 {
		p.inner = append(p.inner, value)
		return
	}
	value = bytes.Trim(value, "[]\" \t\r\n")
	isNull := len(value) == 0 || value[0] == 'n'
	if p.stamp == nil && (isDate(value) || isTimeKey(name) && !isNull) {
		p.stamp = value
	}
	for _, m := range messages {
		if string(value) == string(m) {
			p.message = m
			p.messages++
		}
	}
}

// fromJournal returns journald's text, which is null if it was long, and an array of
// bytes if it has a control character.
func (p *parser) fromJournal(value []byte) []byte {
	p.emptied = string(value) == "null"
	var text []byte
	if value[0] == '[' && json.Unmarshal(value, &text) == nil {
		return text
	}
	return value
}

func isTimeKey(name []byte) bool {
	switch string(name) {
	case "t", "T", "ts", "@t", "time", "timestamp", "@timestamp":
		return true
	}
	return false
}

func (p *parser) listNamed(name []byte) *[]fields {
	switch string(name) {
	case "lock_blame":
		return &p.blame
	case "lock_holders":
		return &p.holders
	case "lock_contention_slowest":
		return &p.slowest
	case "lock_contention_causes":
		return &p.causes
	case "lock_cycle":
		return &p.cycle
	case "lock_chain":
		return &p.chain
	case "lock_waiter_groups":
		return &p.groups
	}
	return nil
}

func (p *parser) list(items *[]fields) {
	const maxItems = 128
	if p.peek() != '[' {
		p.flattened = p.flattened || p.peek() == '"'
		p.skip()
		return
	}
	*items = (*items)[:0]
	for ok := p.open('[', ']'); ok; ok = p.more(']') {
		if len(*items) == maxItems || p.peek() != '{' {
			p.skip()
			continue
		}
		*items = append(*items, fields{})
		p.object(&(*items)[len(*items)-1], len(p.path))
	}
}

// field reads the value of a field, if that is one that the report uses. Where several
// names share a place, an export may give null for those that this line never had.
func (p *parser) field(f *fields, name []byte) bool {
	if rest, ok := bytes.CutPrefix(name, []byte("lock_holder_")); ok {
		return p.party(&f.holder, rest)
	}
	switch string(name) {
	case "lock_name":
		f.lock = p.text()
	case "lock_kind":
		f.kind = p.text()
	case "lock_id":
		f.id = int64(p.amount())
	case "lock_start":
		f.start = p.text()
	case "lock_outcome":
		f.outcome = p.text()
	case "lock_goroutine":
		f.actor.goroutine = int64(p.amount())
	case "lock_request_name":
		f.actor.request = p.text()
	case "trace_id", "lock_request_trace_id":
		// A service's hook may write zeros for a line that has no request.
		if id := p.text(); len(bytes.TrimLeft(id, "0")) > 0 {
			f.actor.trace = id
		}
	case "code_function_name":
		f.actor.function = p.text()
	case "code_file_path":
		f.file = p.text()
	case "code_line_number":
		f.line = int64(p.amount())
	case "lock_wait_ms", "lock_hold_ms":
		f.ms = max(f.ms, p.amount())
	case "lock_wakeup_ms":
		f.wakeUp = p.amount()
	case "lock_others_ms":
		f.others = p.amount()
	case "lock_blame_ms":
		f.share = p.amount()
	case "lock_delay_caused_ms":
		f.delay = p.amount()
	case "lock_blocking_ms":
		f.blocking = p.amount()
	case "lock_contention_longest_ms", "lock_summary_longest_ms":
		f.longest = max(f.longest, p.amount())
	case "lock_contention_interval_ms":
		f.interval = max(f.interval, p.amount())
	case "lock_contention_waits", "lock_summary_waits", "lock_waiters_blocked", "lock_drop_count":
		f.count = max(f.count, int64(p.amount()))
	case "lock_waiting_ms":
		f.waiting = p.amount()
	case "lock_total_waits":
		f.totalWaits = int64(p.amount())
	case "lock_gave_up":
		f.gaveUp = int64(p.amount())
	case "lock_queue_length":
		f.queue = int64(p.amount())
	case "lock_summed":
		f.summed = p.flag()
	case "lock_cause_chain":
		f.causeChain = p.text()
	case "lock_report":
		f.report = p.text()
	case "lock_hint":
		f.hint = p.text()
	case "lock_drop_reason":
		f.dropReason = p.text()
	default:
		rest, ok := bytes.CutPrefix(name, []byte("lock_cause_"))
		return ok && p.party(&f.cause, rest)
	}
	return true
}

func (p *parser) party(who *party, name []byte) bool {
	switch string(name) {
	case "function":
		who.function = p.text()
	case "site":
		who.site = p.text()
	case "request":
		who.request = p.text()
	case "trace_id":
		who.trace = p.text()
	case "status":
		who.status = p.text()
	case "stacktrace":
		who.stack = p.text()
	case "activity":
		who.activity = p.raw()
	case "callers":
		who.callers = p.raw()
	case "goroutine":
		who.goroutine = int64(p.amount())
	case "depth":
		who.depth = int64(p.amount())
	case "leaked":
		who.leaked = p.flag()
	case "exited":
		who.exited = p.flag()
	default:
		return false
	}
	return true
}
