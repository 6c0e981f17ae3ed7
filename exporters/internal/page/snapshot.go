package page

import (
	"strconv"
	"time"
)

// snapshot is the JSON form. Scripts depend on it: add fields, and never change
// one. Every field is always present, and none is ever null. Explanations, hints
// and all other sentences are for a person, and their words may change.
type snapshot struct {
	Now             time.Time    `json:"now"`
	Started         time.Time    `json:"started"`
	Stopped         bool         `json:"stopped"`
	HistogramBounds []millis     `json:"histogram_bounds_ms"`
	Locks           []rankedLock `json:"locks"`     // most delay first
	Contended       []contention `json:"contended"` // longest wait first
	Waits           []*wait      `json:"waits"`     // latest to end first
	Summaries       []summary    `json:"summaries"` // most delay first
	Deadlocks       []deadlock   `json:"deadlocks"` // these three newest first
	Stalls          []stall      `json:"stalls"`
	Orders          []order      `json:"orders"`
	Dropped         []loss       `json:"dropped"`

	SlowRequest millis  `json:"slow_request_ms"` // 0 if requests are not timed
	Verdict     verdict `json:"verdict"`
	Routes      []route `json:"routes"` // the most time in slow requests first

	// These are of the last minute.
	RecentVerdict verdict `json:"recent_verdict"`
	RecentRoutes  []route `json:"recent_routes"`
	RecentDropped []loss  `json:"recent_dropped"`

	Scope          string `json:"scope"`           // sentences that say what this build can see
	WhyUnexplained string `json:"why_unexplained"` // and what it cannot, of a request's time
}

// millis is a duration that encodes as a number of milliseconds.
type millis time.Duration

func (m millis) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(m)/float64(time.Millisecond), 'f', -1, 64), nil
}

// rankedLock is all locks of one name.
type rankedLock struct {
	Name        string `json:"name"`
	Waiting     int    `json:"waiting"`
	lockFigures        // since the start

	Recent lockFigures `json:"recent"` // of the last minute

	// These repeat parts of Recent.
	RecentDelay  millis `json:"recent_delay_ms"`
	RecentWakeUp millis `json:"recent_wakeup_ms"`
	RecentHint   string `json:"recent_hint"`
}

// lockFigures is the contention in one period. Delay and Causes include the waits under way, at the
// locks that Contended lists.
type lockFigures struct {
	Delay         millis       `json:"delay_ms"`
	WakeUp        millis       `json:"wakeup_ms"` // the part of Delay in which the lock was free
	Waits         int64        `json:"waits"`     // that have ended
	Cancellations int64        `json:"cancellations"`
	Histogram     []int64      `json:"histogram"`    // a count for each bound, and one for longer waits
	HolderSites   []holderSite `json:"holder_sites"` // that have released, whatever kept them there
	Causes        []cause      `json:"causes"`       // by the holder at the end of each chain
	Hint          string       `json:"hint"`         // if Delay shows that the process is short of CPU
}

type holderSite struct {
	Site    frame  `json:"site"`
	Holds   int64  `json:"holds"`
	Longest millis `json:"longest_ms"`
	Delay   millis `json:"delay_ms"`
}

// cause is the delay that is due to one critical section.
type cause struct {
	Site  frame  `json:"site"`
	Lock  string `json:"lock"` // the name of the one that it held
	Delay millis `json:"delay_ms"`
}

type frame struct {
	Function string `json:"function"`
	Short    string `json:"short_function"` // with the package's name in place of its path
	File     string `json:"file"`
	Line     int    `json:"line"`
}

type lock struct {
	ID   uint64 `json:"id"`
	Name string `json:"name"`
	Kind string `json:"kind"`

	ReadWrite  bool `json:"read_write"`  // a shared hold is a read lock
	HasPermits bool `json:"has_permits"` // a shared hold is a permit
}

type actor struct {
	Goroutine int64   `json:"goroutine"` // 0 if only the code is known
	Request   string  `json:"request"`   // its name, if that is known
	Inherited bool    `json:"inherited"` // the request is that of the goroutine's creator
	TraceID   string  `json:"trace_id"`  // empty if it has none
	TraceURL  string  `json:"trace_url"` // empty unless it has a trace, and Jaeger's URL is set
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
	Groups      []group  `json:"groups"`      // the waiters by stack, largest first
	Blocking    millis   `json:"blocking_ms"` // how long the holders have kept others waiting
	GaveUp      int      `json:"gave_up"`
	Chain       []hop    `json:"chain"`   // what the first holder waits for, and so on
	Hints       []string `json:"hints"`   // what would reveal more
	Summary     string   `json:"summary"` // a clause that says how long how many have waited
}

type group struct {
	waiter     // the longest
	Size   int `json:"size"`
}

// hop is a holder's own wait, still under way.
type hop struct {
	Lock lock `json:"lock"`
	waiter
	Holders []stalledHolder `json:"holders"` // the first, if any is known
	Cause   bool            `json:"cause"`   // the chain ends here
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
	Offset   millis    `json:"offset_ms"` // from the start of the wait
	Duration millis    `json:"duration_ms"`
	Share    millis    `json:"share_ms"`
	Holds    int       `json:"holds"`
	Queued   bool      `json:"queued"`
	Grouped  bool      `json:"grouped"` // it stands for a function, on whichever goroutines
	Group    []actor   `json:"group"`   // the largest of those
	Blocked  []blocked `json:"blocked"` // its own waits meanwhile
	Cause    bool      `json:"cause"`   // the wait's chain ends here
}

// blocked is a holder's own wait. Offsets are still from the start of the outermost.
type blocked struct {
	Lock lock `json:"lock"`
	waiter
	Offset millis  `json:"offset_ms"`
	Blame  []blame `json:"blame"` // its main holder, if that is known
}

// summary is the waits of one request that are not shown singly.
type summary struct {
	actor             // without a goroutine or a stack
	Start   time.Time `json:"start"`
	Waits   int       `json:"waits"`
	Waited  millis    `json:"wait_ms"`
	Longest millis    `json:"longest_ms"`
	Lock    lock      `json:"lock"` // these two of the longest
	Holder  actor     `json:"holder"`
}

// state says whether a hang that was reported still lasts.
type state string

const (
	active state = "active"
	ended  state = "ended"

	// The observer has stopped, or the record of a stuck request's end is overdue.
	unknown state = "unknown"
)

type deadlock struct {
	Time        time.Time `json:"time"`
	State       state     `json:"state"`
	Cancellable bool      `json:"cancellable"` // a deadline or a context can end one of the waits
	Releasable  bool      `json:"releasable"`  // any goroutine may release one of the locks
	Length      int       `json:"length"`      // Cycle may be cut short
	Cycle       []link    `json:"cycle"`
	Explanation string    `json:"explanation"` // as it was when it was reported

	hang hang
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
	Began time.Time `json:"began"` // the same in all reports of one stall
	State state     `json:"state"`
	queue
	Holders []stalledHolder `json:"holders"`

	hang hang
}

type stalledHolder struct {
	holder
	Status       string  `json:"status"`
	CurrentStack []frame `json:"current_stack"`
	Exited       bool    `json:"exited"`
	Leaked       bool    `json:"leaked"`
	Explanation  string  `json:"explanation"` // if it has exited or leaked
}

type order struct {
	Time        time.Time `json:"time"`
	Length      int       `json:"length"` // Cycle may be cut short
	Cycle       []nesting `json:"cycle"`
	Explanation string    `json:"explanation"`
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
