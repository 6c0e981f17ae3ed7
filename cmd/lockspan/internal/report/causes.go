package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/prose"
)

// causeRow is the delay that is due to one critical section: behind it, and behind those
// that held other locks while they waited for it.
type causeRow struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Delay    millis `json:"delay_ms"`
	example

	// TraceID is the request in which it caused most or, if it had none, one that it delayed.
	TraceID string `json:"trace_id,omitempty"`

	// Unfinished says that it was still keeping others waiting when it was last seen.
	Unfinished bool `json:"unfinished,omitempty"`

	// Background says that the log has requests, and that none was seen to wait for this lock.
	Background bool `json:"background,omitempty"`

	// Flight says that the lock is a single flight. Its waiters would each have made the same call otherwise.
	Flight bool `json:"flight,omitempty"`
}

// victimRow is the delay that a holder only passed on.
type victimRow struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Delay    millis `json:"delay_ms"`
	Cause    string `json:"cause"` // the main one's function
}

// ranking gives each delay to the holder at the end of its chain.
type ranking struct {
	holders *table[holderID, holderRow]
	causes  map[holderID]*causeRow
	victims []*victimRow
}

// rank charges the delay behind each holder, then that behind holders which never released, and then
// the waits that never ended.
func rank(c *costs, unfinished []queue) *ranking {
	r := &ranking{holders: &c.holders, causes: make(map[holderID]*causeRow), victims: []*victimRow{}}
	for _, s := range c.holders.sorted() {
		r.addHolder(&s.row)
	}
	for _, s := range c.locks.sorted() {
		for _, p := range s.row.unclaimed() {
			r.charge(p)
		}
	}
	for _, q := range unfinished {
		for _, p := range divide(q.waited, q.causes) {
			cause := r.charge(p)
			cause.Unfinished = true
		}
	}
	for _, cause := range r.causes {
		l := c.locks.find(cause.Lock)
		cause.Flight = l != nil && l.isFlight
	}
	return r
}

// addHolder charges what h passed on to its causes, and the rest to h itself.
func (r *ranking) addHolder(h *holderRow) {
	victim := victimRow{Function: h.Function, Site: h.Site, Lock: h.Lock}
	var largest millis
	for _, p := range h.passedOn() {
		cause := r.charge(p)
		victim.Delay += p.delay
		if p.delay > largest {
			largest = p.delay
			victim.Cause = cause.Function
		}
	}
	if victim.Delay > 0 {
		r.victims = append(r.victims, &victim)
	}
	r.charge(portion{h.id, max(0, h.Delay-victim.Delay)})
}

// charge adds delay to a cause. It returns the cause's row, which has no function if the holder was evicted.
func (r *ranking) charge(p portion) *causeRow {
	h := r.holders.find(p.holder)
	if h == nil {
		return new(causeRow)
	}
	row := r.causes[p.holder]
	if row == nil {
		row = &causeRow{Function: h.Function, Site: h.Site, Lock: h.Lock, example: h.example}
		row.TraceID = cmp.Or(h.WorstTraceID, h.example.victimTrace)
		r.causes[p.holder] = row
	}
	row.Delay += p.delay
	return row
}

// explained is the delay whose cause is known.
func (r *ranking) explained() (total millis) {
	for _, row := range r.causes {
		total += row.Delay
	}
	return total
}

func (r *ranking) sortedCauses() []*causeRow {
	rows := slices.AppendSeq([]*causeRow{}, maps.Values(r.causes))
	rows = slices.DeleteFunc(rows, func(c *causeRow) bool { return c.Delay < nanosecond })
	slices.SortFunc(rows, func(a, b *causeRow) int {
		return cmp.Or(cmp.Compare(b.Delay, a.Delay), cmp.Compare(a.Function, b.Function), cmp.Compare(a.Lock, b.Lock))
	})
	return rows
}

func (r *ranking) topVictims(n int) []*victimRow {
	slices.SortStableFunc(r.victims, func(a, b *victimRow) int { return cmp.Compare(b.Delay, a.Delay) })
	return r.victims[:min(len(r.victims), n)]
}

// String returns "shop.Restock (inventory.go:88) holding inventory in POST /restock".
func (c *causeRow) String() string {
	text := prose.Site(c.Function, c.Site) + " " + holding(c.Lock)
	if c.Flight {
		text = c.sharedCall()
	}
	if c.Request != "" {
		text += " in " + c.Request
	}
	return text
}

const flightRemark = "The flight is not at fault: without it, each waiter would have made that call itself."

func (c *causeRow) sharedCall() string {
	return "the call that " + prose.Site(c.Function, c.Site) + " shares through " + c.Lock
}

func (v *victimRow) String() string {
	text := prose.Site(v.Function, v.Site) + " " + holding(v.Lock)
	if v.Cause != "" {
		text += ", because of " + callsite.Short(v.Cause)
	}
	return text
}

func holding(lock string) string { return "holding " + cmp.Or(lock, "a lock") }
