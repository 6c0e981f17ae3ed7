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
	*c = cost{c.Waits + more.Waits, c.Waited + more.Waited, c.WakeUp + more.WakeUp, max(c.Longest, more.Longest), c.GaveUp + more.GaveUp}
}

func (c cost) shortOfCPU() bool {
	return prose.ShortOfCPU(float64(c.WakeUp), float64(c.Waited), c.Waits)
}

func costOf(r *record) cost {
	c := cost{Waits: 1, Waited: millis(r.ms), WakeUp: millis(min(r.wakeUp, r.ms)), Longest: millis(r.ms)}
	if r.message != msgWait {
		c.Waits, c.Longest, c.GaveUp = r.count, millis(r.longest), r.gaveUp
	} else if r.gaveUpWaiting() {
		c.GaveUp = 1
	}
	return c
}

type lockRow struct {
	Name string `json:"name"`
	cost

	claimed  millis // by holders, named or not
	unsummed unsummed
	ended    endedWaits
	stuck    blockers
}

// holderID stands for a lock and a function. It has a fixed size, unlike their names.
type holderID uint64

// portion is a holder's part in some delay.
type portion struct {
	holder holderID
	delay  millis
}

// holderRow is the delay behind one function on one lock, whatever kept it there.
type holderRow struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Delay    millis `json:"delay_ms"`

	// WorstTraceID is the request in which it is known to have caused most.
	WorstTraceID string `json:"worst_trace_id,omitempty"`

	id                    holderID
	siteDelay, traceDelay millis // behind Site, and WorstTraceID
	inSums, inWaits       passing
	example               example
}

// costs counts every wait once, by lock and by holder.
type costs struct {
	locks   table[string, lockRow]
	holders table[holderID, holderRow]
	evicted cost

	unsummedWaits int64 // that are counted from their own lines, for want of a sum
}

// otherLocks is the name under which a process sums its locks beyond 256.
const otherLocks = "(other)"

func newCosts() *costs {
	c := new(costs)
	// A holder that only a stall or an unsummed wait has named has no Delay yet.
	c.holders = table[holderID, holderRow]{limit: 4096, weight: func(h *holderRow) millis { return max(h.Delay, h.siteDelay) }}
	c.locks = table[string, lockRow]{
		limit: 2048, weight: func(l *lockRow) millis { return l.Waited + l.unsummed.waited() },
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
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(lock + "\x00"))
	_, _ = hash.Write(p.function)
	h, made := c.holders.get(holderID(hash.Sum64()))
	if made {
		*h = holderRow{Function: keep(p.function, maxPlace), Lock: lock, id: holderID(hash.Sum64())}
	}
	if delay > h.siteDelay || made {
		h.siteDelay, h.Site = delay, keep(p.site, maxPlace)
	}
	if delay > h.traceDelay && len(p.trace) > 0 {
		h.traceDelay, h.WorstTraceID = delay, keep(p.trace, traceIDLength)
	}
	return h
}

func (c *costs) addWait(r *record, end time.Time) {
	l := c.lock(r.lock)
	waits := waitBatch{cost: costOf(r), claimed: millis(r.others), end: end}
	var culprits []portion
	for i := range r.blame {
		b := &r.blame[i]
		waits.claimed += millis(b.share)
		if len(b.holder.function) == 0 {
			continue
		}
		own := portion{c.holder(l.Name, &b.holder, millis(b.share)).id, millis(b.share)}
		waits.holders = addPortion(waits.holders, own)
		if i == 0 {
			own.holder = c.followWait(l.Name, r)
		}
		culprits = addPortion(culprits, own)
	}
	if r.gaveUpWaiting() {
		l.stuck.note(end, culprits)
	}
	l.ended.note(end, waits.Longest)
	if r.summed {
		l.unsummed.add(waits)
	} else {
		c.count(l, waits)
	}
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
	l.add(costOf(r))
	l.unsummed.summedUntil(end)
	l.ended.note(end, millis(r.longest))
	l.claimed += millis(r.others)
	for i := range r.holders {
		h := &r.holders[i]
		l.claimed += millis(h.delay)
		if len(h.holder.function) > 0 {
			c.holder(l.Name, &h.holder, millis(h.delay)).Delay += millis(h.delay)
			c.followSum(l.Name, r, h)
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
	total, scale := c.evicted, make(map[string]millis)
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
