package report

import (
	"hash/fnv"
	"time"

	"github.com/lockspan/lockspan/internal/prose"
)

// cost is what some waits add up to.
type cost struct {
	Waits   int64  `json:"waits"`
	Waited  millis `json:"wait_ms"`
	WakeUp  millis `json:"wakeup_ms"`
	Longest millis `json:"longest_ms"`
	GaveUp  int64  `json:"gave_up"`
}

func (c *cost) add(more cost) {
	c.Waits += more.Waits
	c.Waited += more.Waited
	c.WakeUp += more.WakeUp
	c.Longest = max(c.Longest, more.Longest)
	c.GaveUp += more.GaveUp
}

func (c cost) shortOfCPU() bool {
	return prose.ShortOfCPU(float64(c.WakeUp), float64(c.Waited), c.Waits)
}

// costOf is for a wait, a sum or a summary.
func costOf(r *record) cost {
	c := cost{Waited: millis(r.ms), WakeUp: millis(min(r.wakeUp, r.ms))}
	if r.message != msgWait {
		c.Waits = r.count
		c.Longest = millis(r.longest)
		c.GaveUp = r.gaveUp
		return c
	}
	c.Waits = 1
	c.Longest = c.Waited
	if r.gaveUpWaiting() {
		c.GaveUp = 1
	}
	return c
}

// lockRow is the waiting for all locks of one name.
type lockRow struct {
	Name string `json:"name"`
	cost

	felt     bool   // a request has waited for it
	isFlight bool   // its waiters share the holder's call
	claimed  millis // the delay that lines have put down to holders, named or not
	unsummed unsummed
	ended    endedWaits
	blockers blockers
}

// holderID stands for a lock and a function. It has a fixed size, unlike their names.
type holderID uint64

// holderRow is the delay behind one function on one lock, whatever kept it there.
type holderRow struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Delay    millis `json:"delay_ms"`

	// WorstTraceID is the request in which it is known to have caused most.
	WorstTraceID string `json:"worst_trace_id,omitempty"`

	id         holderID
	siteDelay  millis      // the most that one line has put down to it, which gave Site
	traceDelay millis      // likewise for WorstTraceID
	inSums     passedDelay // according to lock.contention lines
	inWaits    passedDelay // according to lock.wait lines
	example    example
}

// costs counts every wait once, by lock and by holder.
//
// A wait can be in the log twice: in a line of its own, marked lock.summed, and in a sum. Such a line is not
// counted, but is held in [unsummed] until a sum covers its time. If none ever does, it counts after all.
type costs struct {
	locks   table[string, lockRow]
	holders table[holderID, holderRow]
	evicted cost // of the locks for which there was no room

	unsummedWaits int64 // that are counted from their own lines, for want of a sum
}

// otherLocks is the name under which a process sums its locks beyond 256.
const otherLocks = "(other)"

const (
	maxLocks   = 2048
	maxHolders = 4096
)

func newCosts() *costs {
	c := new(costs)
	c.holders = table[holderID, holderRow]{
		limit: maxHolders,
		// A holder that only a stall or an unsummed wait has named has no Delay yet.
		weight: func(h *holderRow) millis { return max(h.Delay, h.siteDelay) },
	}
	c.locks = table[string, lockRow]{
		limit:  maxLocks,
		weight: func(l *lockRow) millis { return l.Waited + l.unsummed.waited() },
		evicted: func(l *lockRow) {
			c.countUnsummed(l)
			c.evicted.add(l.cost)
		},
	}
	return c
}

func (c *costs) lock(name []byte) *lockRow {
	kept := keep(name, maxName)
	l, _ := c.locks.get(kept)
	l.Name = kept
	return l
}

// holder returns the row of p's function, which has been seen to cause delay. Its site and its
// trace are those where it caused most, so that the order of the lines does not matter.
func (c *costs) holder(lock string, p *party, delay millis) *holderRow {
	id := holderIDOf(lock, p.function)
	h, isNew := c.holders.get(id)
	if isNew {
		*h = holderRow{Function: keep(p.function, maxPlace), Lock: lock, id: id}
	}
	if delay > h.siteDelay || isNew {
		h.siteDelay = delay
		h.Site = keep(p.site, maxPlace)
	}
	if delay > h.traceDelay && len(p.trace) > 0 {
		h.traceDelay = delay
		h.WorstTraceID = keep(p.trace, traceIDLength)
	}
	return h
}

func holderIDOf(lock string, function []byte) holderID {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(lock + "\x00"))
	_, _ = hash.Write(function)
	return holderID(hash.Sum64())
}

func (c *costs) addWait(r *record, end time.Time) {
	l := c.lock(r.lock)
	l.noteUse(r)
	wait := waitBatch{cost: costOf(r), claimed: millis(r.others), end: end}
	var causes []portion // its holders, with the end of the chain in place of the main one
	for i := range r.blame {
		b := &r.blame[i]
		share := millis(b.share)
		wait.claimed += share
		if len(b.holder.function) == 0 {
			continue
		}
		holder := c.holder(l.Name, &b.holder, share).id
		wait.holders = addPortion(wait.holders, portion{holder, share})
		cause := holder
		if i == 0 {
			cause = c.followWait(l.Name, r)
		}
		causes = addPortion(causes, portion{cause, share})
	}
	if r.gaveUpWaiting() {
		l.blockers.note(end, causes)
	}
	l.ended.note(end, wait.Longest)
	if r.summed {
		l.unsummed.add(wait)
	} else {
		c.count(l, wait)
	}
}

// noteUse marks l if a line names a request that waited for it, or says that it is a single flight.
func (l *lockRow) noteUse(r *record) {
	l.isFlight = l.isFlight || string(r.kind) == "flight"
	l.felt = l.felt || len(r.actor.trace)+len(r.actor.request)+len(r.slowest) > 0
}

func (c *costs) count(l *lockRow, waits waitBatch) {
	l.add(waits.cost)
	l.claimed += waits.claimed
	for _, p := range waits.holders {
		if h := c.holders.find(p.holder); h != nil {
			h.Delay += p.delay
		}
	}
}

func (c *costs) addContention(r *record, end time.Time) {
	l := c.lock(r.lock)
	l.noteUse(r)
	l.add(costOf(r))
	l.unsummed.summedUntil(end)
	l.ended.note(end, millis(r.longest))
	l.claimed += millis(r.others)
	for i := range r.holders {
		item := &r.holders[i]
		delay := millis(item.delay)
		l.claimed += delay
		if len(item.holder.function) > 0 {
			h := c.holder(l.Name, &item.holder, delay)
			h.Delay += delay
			c.followSum(l.Name, r, item)
		}
	}
}

// countUnsummed counts the waits that no sum has, unless they may be in one under another name.
func (c *costs) countUnsummed(l *lockRow) {
	if other := c.locks.find(otherLocks); other != nil && l.unsummed.until.IsZero() {
		l.unsummed.summedUntil(other.unsummed.until)
	}
	for _, waits := range l.unsummed.batches {
		c.count(l, waits)
		c.unsummedWaits += waits.Waits
	}
	l.unsummed.batches = nil
}

// finish returns the total. In a lock.contention line, readers that overlap each claim
// the whole of a delay, so a lock's holders are scaled to the time spent behind them.
func (c *costs) finish() cost {
	total := c.evicted
	scale := make(map[string]millis) // by lock
	for _, s := range c.locks.sorted() {
		l := &s.row
		c.countUnsummed(l)
		total.add(l.cost)
		if blocked := l.Waited - l.WakeUp; l.claimed > blocked {
			scale[l.Name] = blocked / l.claimed
		}
	}
	for _, s := range c.holders.rows {
		if factor, ok := scale[s.row.Lock]; ok {
			s.row.Delay *= factor
			s.row.inSums.scale(factor)
		}
	}
	return total
}
