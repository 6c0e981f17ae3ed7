package report

import (
	"slices"
	"time"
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

func costOf(r *record) cost {
	c := cost{Waits: 1, Waited: millis(r.ms), WakeUp: millis(min(r.wakeUp, r.ms)), Longest: millis(r.ms)}
	if r.message != msgWait {
		c.Waits, c.Longest, c.GaveUp = r.count, millis(r.longest), r.gaveUp
	} else if len(r.outcome) > 0 && string(r.outcome) != "acquired" {
		c.GaveUp = 1
	}
	return c
}

type lockRow struct {
	Name string `json:"name"`
	cost

	claimed  millis    // by holders, named or not
	summedTo time.Time // the end of its latest lock.contention line
	tail     tail
}

// tail has the waits that were to be summed in a lock.contention line that has not
// come. It counts if none ever does, as when the process was killed.
type tail struct {
	cost
	claimed millis
	shares  []holderRow
}

// holderRow is the delay that one function has caused on one lock. Its site is the first met.
type holderRow struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Delay    millis `json:"delay_ms"`

	// WorstTraceID is the request in which it is known to have caused most.
	WorstTraceID string `json:"worst_trace_id,omitempty"`
	worst        float64
}

// costs counts every wait once, by lock and by holder.
type costs struct {
	locks   table[lockRow]
	holders table[holderRow]
	evicted cost
	key     []byte

	// otherSummedTo is summedTo of the name that stands for a process's locks beyond 256.
	otherSummedTo time.Time
}

const otherLocks = "(other)"

func newCosts() *costs {
	c := &costs{holders: table[holderRow]{limit: 4096, weight: func(h *holderRow) millis { return h.Delay }}}
	c.locks = table[lockRow]{
		limit: 2048, weight: func(l *lockRow) millis { return l.Waited + l.tail.Waited },
		evicted: func(l *lockRow) {
			c.settle(l)
			c.evicted.add(l.cost)
		},
	}
	return c
}

func (c *costs) lock(name []byte) *lockRow {
	l, made := c.locks.get(cut(name, maxName))
	if made {
		l.Name = keep(name, maxName)
	}
	return l
}

func (c *costs) holder(lock string, function, site []byte) *holderRow {
	c.key = append(append(c.key[:0], lock...), 0)
	c.key = append(c.key, cut(function, maxPlace)...)
	h, made := c.holders.get(c.key)
	if made {
		*h = holderRow{Function: keep(function, maxPlace), Site: keep(site, maxPlace), Lock: lock}
	}
	return h
}

func (c *costs) addWait(r *record, end time.Time) {
	l := c.lock(r.lock)
	inTail := r.summed && end.After(l.summedTo)
	claimed := millis(r.others)
	for i := range r.blame {
		b := &r.blame[i]
		if claimed += millis(b.share); len(b.holder.function) == 0 {
			continue
		}
		h := c.holder(l.Name, b.holder.function, b.holder.site)
		if h.noteWorst(b.share, b.holder.trace); !r.summed {
			h.Delay += millis(b.share)
		} else if inTail {
			l.tail.blame(h, millis(b.share))
		}
	}
	if !r.summed {
		l.add(costOf(r))
		l.claimed += claimed
	} else if inTail {
		l.tail.add(costOf(r))
		l.tail.claimed += claimed
	}
}

func (h *holderRow) noteWorst(delay float64, trace []byte) {
	if delay > h.worst && len(trace) > 0 {
		h.worst, h.WorstTraceID = delay, keep(trace, traceIDLength)
	}
}

func (t *tail) blame(h *holderRow, share millis) {
	const maxShares = 4
	if i := slices.IndexFunc(t.shares, func(s holderRow) bool { return s.Function == h.Function }); i >= 0 {
		t.shares[i].Delay += share
	} else if len(t.shares) < maxShares {
		t.shares = append(t.shares, holderRow{Function: h.Function, Site: h.Site, Delay: share})
	}
}

func (c *costs) addContention(r *record, end time.Time) {
	l := c.lock(r.lock)
	l.add(costOf(r))
	l.tail = tail{}
	if end.After(l.summedTo) {
		l.summedTo = end
	}
	if l.Name == otherLocks {
		c.otherSummedTo = l.summedTo
	}
	l.claimed += millis(r.others)
	for i := range r.holders {
		h := &r.holders[i]
		if l.claimed += millis(h.delay); len(h.holder.function) > 0 {
			c.holder(l.Name, h.holder.function, h.holder.site).Delay += millis(h.delay)
		}
	}
}

// settle counts l's tail, unless that may have been summed under another name.
func (c *costs) settle(l *lockRow) {
	if !l.summedTo.IsZero() || c.otherSummedTo.IsZero() {
		l.add(l.tail.cost)
		l.claimed += l.tail.claimed
		for _, s := range l.tail.shares {
			c.holder(l.Name, []byte(s.Function), []byte(s.Site)).Delay += s.Delay
		}
	}
	l.tail = tail{}
}

// finish returns the total. In a lock.contention line, readers that overlap each claim
// the whole of a delay, so a lock's holders are scaled to the time spent behind them.
func (c *costs) finish() cost {
	total, scale := c.evicted, make(map[string]millis)
	for _, s := range c.locks.sorted() {
		l := &s.row
		c.settle(l)
		total.add(l.cost)
		if blocked := l.Waited - l.WakeUp; l.claimed > blocked {
			scale[l.Name] = blocked / l.claimed
		}
	}
	for _, s := range c.holders.rows {
		if factor, ok := scale[s.row.Lock]; ok {
			s.row.Delay *= factor
		}
	}
	return total
}
