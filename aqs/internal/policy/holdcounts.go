package policy

import (
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// HoldCounts has an exact count of holds for each goroutine. It is for a lock that may contain
// pointers. A lone holder allocates nothing, and with no holder it equals its zero value.
//
// Readers use it, so it hides from the race detector throughout. That is why it is a hash table of
// its own: the detector sees every use of a map.
type HoldCounts struct {
	mu     runtimelink.SpinMutex
	lone   HoldCount  // free if its goroutine is 0
	others *holdTable // nil if there are none
}

// HoldCount is what one goroutine holds.
type HoldCount struct {
	Now, Most int64           // its holds at present, and at most since it had none
	Site      callsite.Packed // of its earliest hold

	goroutine int64
	outlasted bool       // as in a probe.Holder
	next      *HoldCount // in its chain
}

// holdTable is a hash table with chaining.
type holdTable struct {
	heads []*HoldCount // its length is a power of two
	size  int
}

func (c *HoldCounts) lock() {
	step.Yield()
	step.RaceDisable()
	c.mu.Lock()
}

func (c *HoldCounts) unlock() {
	c.mu.Unlock()
	step.RaceEnable()
}

// Of returns what goroutine holds.
func (c *HoldCounts) Of(goroutine int64) int64 { return c.Add(goroutine, 0, 0).Now }

// Add changes the count of goroutine by n, and returns the result. If that is negative,
// nothing has changed.
//
//go:norace
func (c *HoldCounts) Add(goroutine, n int64, site callsite.Packed) HoldCount {
	c.lock()
	defer c.unlock()
	count := c.find(goroutine)
	if count == nil {
		if n <= 0 {
			return HoldCount{Now: n}
		}
		count = c.insert(goroutine, site)
	}
	if count.Now+n < 0 {
		return HoldCount{Now: count.Now + n}
	}
	count.Now += n
	count.Most = max(count.Most, count.Now)
	result := *count
	if count.Now == 0 {
		c.remove(count)
	}
	return result
}

//go:norace
func (c *HoldCounts) find(goroutine int64) *HoldCount {
	if c.lone.goroutine == goroutine {
		return &c.lone
	}
	if c.others == nil {
		return nil
	}
	return *c.others.linkTo(goroutine)
}

// linkTo returns the pointer to the count of goroutine, or the nil that ends its chain.
//
//go:norace
func (t *holdTable) linkTo(goroutine int64) **HoldCount {
	hash := int(step.Hash(uint64(goroutine)) >> 33) // 31 bits, which fit any int
	link := &t.heads[hash&(len(t.heads)-1)]
	for *link != nil && (*link).goroutine != goroutine {
		link = &(*link).next
	}
	return link
}

//go:norace
func (c *HoldCounts) insert(goroutine int64, site callsite.Packed) *HoldCount {
	if c.lone.goroutine == 0 {
		c.lone = HoldCount{goroutine: goroutine, Site: site}
		return &c.lone
	}
	if c.others == nil {
		c.others = new(holdTable)
	}
	if c.others.size >= 2*len(c.others.heads) {
		c.others.grow()
	}
	count := &HoldCount{goroutine: goroutine, Site: site}
	*c.others.linkTo(goroutine) = count
	c.others.size++
	return count
}

//go:norace
func (t *holdTable) grow() {
	old := t.heads
	t.heads = make([]*HoldCount, max(1, 4*len(old)))
	for _, count := range old {
		for count != nil {
			next := count.next
			count.next = nil
			*t.linkTo(count.goroutine) = count
			count = next
		}
	}
}

//go:norace
func (c *HoldCounts) remove(count *HoldCount) {
	if count == &c.lone {
		c.lone = HoldCount{}
		return
	}
	*c.others.linkTo(count.goroutine) = count.next
	c.others.size--
	if c.others.size == 0 {
		c.others = nil
	}
}

// Clear forgets every count.
//
//go:norace
func (c *HoldCounts) Clear() {
	c.lock()
	defer c.unlock()
	c.lone = HoldCount{}
	c.others = nil
}

// List returns the holders, up to probe.MaxHolders.
func (c *HoldCounts) List() []probe.Holder { return c.list(false) }

// MarkOutlasted marks the holders that List would return as having outlasted a writer.
func (c *HoldCounts) MarkOutlasted() { c.list(true) }

//go:norace
func (c *HoldCounts) list(markOutlasted bool) []probe.Holder {
	c.lock()
	defer c.unlock()
	var list []probe.Holder
	if c.lone.goroutine != 0 {
		list = c.lone.appendChain(list, markOutlasted)
	}
	if c.others == nil {
		return list
	}
	for _, head := range c.others.heads {
		if len(list) == probe.MaxHolders {
			break
		}
		list = head.appendChain(list, markOutlasted)
	}
	return list
}

//go:norace
func (c *HoldCount) appendChain(list []probe.Holder, markOutlasted bool) []probe.Holder {
	for ; c != nil && len(list) < probe.MaxHolders; c = c.next {
		if markOutlasted {
			c.outlasted = true
		}
		list = append(list, probe.Holder{Goroutine: c.goroutine, Site: c.Site, Shared: true, Outlasted: c.outlasted})
	}
	return list
}
