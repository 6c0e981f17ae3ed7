package page

import (
	"strconv"
	"time"
)

// snapshot is the JSON form. Scripts depend on it: add fields, and never change
// one. Every field is always present, and none is ever null.
type snapshot struct {
	Now             time.Time    `json:"now"`
	Started         time.Time    `json:"started"`
	Stopped         bool         `json:"stopped"`
	HistogramBounds []millis     `json:"histogram_bounds_ms"`
	Locks           []rankedLock `json:"locks"`     // most delay first
	Contended       []contention `json:"contended"` // longest wait first
	Waits           []*wait      `json:"waits"`     // latest to end first
	Deadlocks       []deadlock   `json:"deadlocks"` // these three newest first
	Stalls          []stall      `json:"stalls"`
	Orders          []order      `json:"orders"`
	Dropped         []loss       `json:"dropped"`
}

// millis is a duration that encodes as a number of milliseconds.
type millis time.Duration

func (m millis) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(m)/float64(time.Millisecond), 'f', -1, 64), nil
}

// rankedLock is all locks of one name.
type rankedLock struct {
	Name          string       `json:"name"`
	Delay         millis       `json:"delay_ms"`        // includes the waits under way that Contended lists
	RecentDelay   millis       `json:"recent_delay_ms"` // those, and the ones that ended in the last minute
	Waits         int64        `json:"waits"`           // that have ended
	Waiting       int          `json:"waiting"`
	Cancellations int64        `json:"cancellations"`
	Histogram     []int64      `json:"histogram"` // a count for each bound, and one for longer waits
	HolderSites   []holderSite `json:"holder_sites"`
}

type holderSite struct {
	Site    frame  `json:"site"`
	Holds   int64  `json:"holds"`
	Longest millis `json:"longest_ms"`
	Delay   millis `json:"delay_ms"`
}

type frame struct {
	Function string `json:"function"`
	File     string `json:"file"`
	Line     int    `json:"line"`
}

type lock struct {
	ID   uint64 `json:"id"`
	Name string `json:"name"`
	Kind string `json:"kind"`
}

type actor struct {
	Goroutine int64   `json:"goroutine"`
	TraceID   string  `json:"trace_id"`  // empty if the request is not known
	TraceURL  string  `json:"trace_url"` // empty unless it is sampled, and Jaeger's URL is set
	Stack     []frame `json:"stack"`
}

type waiter struct {
	actor
	Mode    string    `json:"mode"`
	Permits int64     `json:"permits"`
	Start   time.Time `json:"start"`
	Wait    millis    `json:"wait_ms"`
}

type holder struct {
	actor
	Mode  string `json:"mode"`
	Depth int    `json:"depth"`
}

type queue struct {
	Lock        lock     `json:"lock"`
	QueueLength int      `json:"queue_length"`
	SharedHolds int64    `json:"shared_holds"`
	Waiters     []waiter `json:"waiters"`
}

type contention struct {
	queue
	Holders []holder `json:"holders"`
}

type wait struct {
	Lock lock `json:"lock"`
	waiter
	Outcome     string  `json:"outcome"`
	QueueLength int     `json:"queue_length"`
	Blame       []blame `json:"blame"`
	Others      millis  `json:"others_ms"`
	WakeUp      millis  `json:"wakeup_ms"`
}

type blame struct {
	holder
	Offset   millis `json:"offset_ms"` // from the start of the wait
	Duration millis `json:"duration_ms"`
	Share    millis `json:"share_ms"`
	Holds    int    `json:"holds"`
	Queued   bool   `json:"queued"`
}

// state says whether what an alert reported is still so.
type state string

const (
	active  state = "active"
	ended   state = "ended"
	unknown state = "unknown" // the observer has stopped, or too many locks have waiters
)

type deadlock struct {
	Time        time.Time `json:"time"`
	State       state     `json:"state"`
	Cancellable bool      `json:"cancellable"` // a deadline or a context can end one of the waits
	Releasable  bool      `json:"releasable"`  // any goroutine may release one of the locks
	Length      int       `json:"length"`      // Cycle may be cut short
	Cycle       []link    `json:"cycle"`
}

type link struct {
	waiter
	Wants     lock    `json:"wants"`
	Holds     lock    `json:"holds"`
	HoldsMode string  `json:"holds_mode"`
	HeldAt    []frame `json:"held_at"`
	Queued    bool    `json:"queued"`
}

type stall struct {
	Time  time.Time `json:"time"`
	State state     `json:"state"`
	queue
	Holders []stalledHolder `json:"holders"`
}

type stalledHolder struct {
	holder
	Status       string  `json:"status"`
	CurrentStack []frame `json:"current_stack"`
	Exited       bool    `json:"exited"`
}

type order struct {
	Time   time.Time `json:"time"`
	Length int       `json:"length"` // Cycle may be cut short
	Cycle  []nesting `json:"cycle"`
}

type nesting struct {
	actor
	Wants  lock    `json:"wants"`
	Holds  lock    `json:"holds"`
	HeldAt []frame `json:"held_at"`
}

type loss struct {
	Reason string `json:"reason"`
	Count  int64  `json:"count"`
	Cause  string `json:"cause"`
}
