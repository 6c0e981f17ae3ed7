package policy

import (
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/brief"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// HoldCounts has an exact count for each goroutine, for a lock that may hold pointers. A lone
// holder allocates nothing, and with no holder HoldCounts equals its zero value.
//
// It is a hash table of its own because the race detector sees every use of a map.
type HoldCounts struct {
	mu     brief.Mutex
	lone   HoldCount
	others *chains
}

// HoldCount is what one goroutine holds.
type HoldCount struct {
	Now, Most int64
	Site      callsite.Mark // of its earliest hold

	goroutine int64
	outlasted bool
	next      *HoldCount
}

type chains struct {
	heads []*HoldCount // a power of two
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
func (c *HoldCounts) Add(goroutine, n int64, site callsite.Mark) HoldCount {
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
func (t *chains) linkTo(goroutine int64) **HoldCount {
	link := &t.heads[int(step.Hash(uint64(goroutine))>>33)&(len(t.heads)-1)]
	for *link != nil && (*link).goroutine != goroutine {
		link = &(*link).next
	}
	return link
}

//go:norace
func (c *HoldCounts) insert(goroutine int64, site callsite.Mark) *HoldCount {
	if c.lone.goroutine == 0 {
		c.lone = HoldCount{goroutine: goroutine, Site: site}
		return &c.lone
	}
	if c.others == nil {
		c.others = new(chains)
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
func (t *chains) grow() {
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
	c.lone, c.others = HoldCount{}, nil
}

// List returns the holders, up to probe.MaxHolders. If outlast, it marks them as
// [Readers.Outlast] does.
//
//go:norace
func (c *HoldCounts) List(outlast bool) []probe.Holder {
	c.lock()
	defer c.unlock()
	var list []probe.Holder
	if c.lone.goroutine != 0 {
		list = c.lone.appendChain(list, outlast)
	}
	for i := 0; c.others != nil && i < len(c.others.heads) && len(list) < probe.MaxHolders; i++ {
		list = c.others.heads[i].appendChain(list, outlast)
	}
	return list
}

//go:norace
func (c *HoldCount) appendChain(list []probe.Holder, outlast bool) []probe.Holder {
	for ; c != nil && len(list) < probe.MaxHolders; c = c.next {
		c.outlasted = c.outlasted || outlast
		list = append(list, probe.Holder{Goroutine: c.goroutine, Site: c.Site, Shared: true, Outlasted: c.outlasted})
	}
	return list
}
