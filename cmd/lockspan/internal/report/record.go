package report

import (
	"math"
	"strconv"
	"time"
)

// The names in this file are those of every release's logs, so they are spelled out
// and not shared with the code that writes today's.
type message string

const (
	msgWait       message = "lock.wait"
	msgHold       message = "lock.hold"
	msgContention message = "lock.contention"
	msgSummary    message = "lock.summary"
	msgAwait      message = "lock.await"
	msgStall      message = "lock.stall"
	msgDeadlock   message = "lock.deadlock"
	msgOrder      message = "lock.order"
	msgEvent      message = "lock.event"
	msgDropped    message = "lock.dropped"
	msgSetup      message = "lock.setup"
	msgEnd        message = "lock.end"
)

var messages = []message{
	msgWait, msgHold, msgContention, msgSummary, msgAwait, msgStall, msgDeadlock, msgOrder, msgEvent, msgDropped, msgSetup, msgEnd,
}

const traceIDLength = 32

// record is one log line. It points into buffers that the next line overwrites.
type record struct {
	message message
	fields
	blame, holders, slowest, cycle, chain, causes, groups []fields

	stamp []byte // the logger's time
}

// fields are those of a line, or of an item in one of its lists.
type fields struct {
	lock, kind, outcome, file, start []byte
	id, line                         int64
	actor, holder, cause             party

	ms, wakeUp, others, share, delay, longest, interval, blocking, waiting float64
	count, gaveUp, queue, totalWaits                                       int64

	summed                   bool
	causeChain, report, hint []byte
	dropReason               []byte
}

// party is a goroutine that a line names.
type party struct {
	function, site, request, trace, status, stack []byte
	activity, callers                             []byte // arrays, as they are written
	goroutine                                     int64
	leaked, exited                                bool
}

// complete tells a record from a line of the service's that mentions one.
func (r *record) complete() bool {
	switch r.message {
	case "":
		return false
	case msgDropped:
		return r.dropReason != nil
	case msgSetup:
		return r.report != nil
	case msgEnd:
		return r.totalWaits > 0
	}
	return r.lock != nil
}

func (f *fields) gaveUpWaiting() bool { return len(f.outcome) > 0 && string(f.outcome) != "acquired" }

// period returns the time that r covers, which is zero if it is not known. Without a
// start it goes by the logger's time, which comes a little after the end.
func (r *record) period() (start, end time.Time) {
	length := millis(r.ms).duration()
	if r.message == msgContention || r.message == msgSummary {
		length = millis(r.interval).duration()
	}
	if start = parseTime(r.start); !start.IsZero() {
		return start, start.Add(length)
	}
	if end = parseTime(r.stamp); end.IsZero() {
		return end, end
	}
	return end.Add(-length), end
}

func isDate(text []byte) bool {
	return len(text) >= len(time.DateTime) && text[4] == '-' && text[13] == ':'
}

// parseTime reads a time that says its zone, or Unix time in any of zerolog's units.
func parseTime(text []byte) (t time.Time) {
	if isDate(text) {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700"} {
			if t, err := time.Parse(layout, string(text)); err == nil && t.Year() > 1970 && t.Year() < 9000 {
				return t.UTC()
			}
		}
	}
	if len(text) == 0 {
		return t
	}
	seconds, _ := strconv.ParseFloat(string(text), 64)
	for i := 0; i < 3 && seconds > 1e11; i++ {
		seconds /= 1000
	}
	if seconds > 1e8 && seconds <= 1e11 {
		return time.UnixMilli(int64(math.Round(seconds * 1000))).UTC()
	}
	return time.Time{}
}
