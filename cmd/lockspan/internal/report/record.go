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
	msgRequest    message = "lock.request"
	msgRequests   message = "lock.requests"
)

var messages = []message{
	msgWait, msgHold, msgContention, msgSummary, msgAwait, msgStall,
	msgDeadlock, msgOrder, msgEvent, msgDropped, msgSetup, msgEnd, msgRequest, msgRequests,
}

const traceIDLength = 32

// record is one log line. It points into buffers that the next line overwrites.
type record struct {
	message message
	stamp   []byte // the logger's time
	fields
	requestFields

	listed []listedCause // lock.parts or lock.causes

	blame   []fields // lock.blame
	holders []fields // lock.holders
	slowest []fields // lock.contention.slowest
	causes  []fields // lock.contention.causes
	cycle   []fields // lock.cycle
	chain   []fields // lock.chain
	groups  []fields // lock.waiter_groups
}

// fields are those of a line, or of an item in one of its lists. [parser.field] says which name fills each.
type fields struct {
	lock, kind []byte
	id         int64 // of the lock
	start      []byte
	outcome    []byte

	actor  party  // the goroutine that the line is about
	file   []byte // of the actor's function
	line   int64
	holder party
	cause  party

	// Times, in milliseconds.
	ms       float64 // waited or held
	wakeUp   float64 // the part of ms in which the lock was free
	others   float64 // the delay behind holders that are not listed
	share    float64 // one holder's part in one wait
	delay    float64 // what a hold or a site cost all its waiters
	longest  float64 // of the waits of a sum or a summary
	interval float64 // that a sum covers
	blocking float64 // how long a stall's holders have kept others waiting
	waiting  float64 // the waits of a stall so far, in all

	count      int64 // waits of a sum or a summary, waiters behind a hold, or dropped records
	gaveUp     int64
	queue      int64 // its length
	totalWaits int64 // of all the process's sums so far
	summed     bool  // a sum counts this wait too

	causeChain, report, hint []byte
	dropReason               []byte

	// For one of the slowest waits of a sum. See [repeats].
	listing      uint64 // its identity
	listedBefore bool
}

// party is a goroutine that a line names.
type party struct {
	goroutine, depth  int64
	function, site    []byte
	request, trace    []byte
	status, stack     []byte
	activity, callers []byte // arrays, as they are written
	leaked, exited    bool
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
		return r.totalWaits > 0 || r.totalRequests > 0
	case msgRequest, msgRequests:
		return r.actor.request != nil && (r.ms > 0 || r.message == msgRequests && r.count > 0)
	}
	return r.lock != nil
}

// isOldSum reports whether r is a sum of a release that gave no causes, and wrote no lock.end.
func (r *record) isOldSum() bool { return r.message == msgContention && r.totalWaits == 0 }

func (f *fields) gaveUpWaiting() bool { return len(f.outcome) > 0 && string(f.outcome) != "acquired" }

// period returns the time that r covers, which is zero if it is not known. Without a
// start it goes by the logger's time, which comes a little after the end.
func (r *record) period() (start, end time.Time) {
	length := millis(r.ms).duration()
	if r.message == msgContention || r.message == msgSummary || r.message == msgRequests {
		length = millis(r.interval).duration()
	}
	start = parseTime(r.start)
	if !start.IsZero() {
		return start, start.Add(length)
	}
	end = parseTime(r.stamp)
	if end.IsZero() {
		return time.Time{}, time.Time{}
	}
	return end.Add(-length), end
}

// isDate looks for the dash and the colon of "2006-01-02 15:04:05".
func isDate(text []byte) bool {
	return len(text) >= len(time.DateTime) && text[4] == '-' && text[13] == ':'
}

var dateLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700",
}

// parseTime reads a date that says its zone, or Unix time. It returns the zero Time for anything else.
func parseTime(text []byte) time.Time {
	switch {
	case len(text) == 0:
		return time.Time{}
	case isDate(text):
		return parseDate(string(text))
	}
	return parseUnixTime(string(text))
}

func parseDate(text string) time.Time {
	for _, layout := range dateLayouts {
		t, err := time.Parse(layout, text)
		if err == nil && t.Year() > 1970 && t.Year() < 9000 {
			return t.UTC()
		}
	}
	return time.Time{}
}

// parseUnixTime tells seconds, milliseconds, microseconds and nanoseconds apart by their size.
func parseUnixTime(text string) time.Time {
	const earliest, latest = 1e8, 1e11 // in seconds: the years 1973 and 5138
	seconds, _ := strconv.ParseFloat(text, 64)
	for i := 0; i < 3 && seconds > latest; i++ {
		seconds /= 1000
	}
	if seconds > earliest && seconds <= latest {
		return time.UnixMilli(int64(math.Round(seconds * 1000))).UTC()
	}
	return time.Time{}
}
