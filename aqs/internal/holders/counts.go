package holders

import (
	"github.com/lockspan/lockspan/aqs/internal/race"
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/brief"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// Counts has an exact count for each goroutine, for a lock that may hold pointers. A lone
// holder allocates nothing, and with no holder Counts equals its zero value.
//
// It is a hash table of its own because the race detector sees every use of a map.
type Counts struct {
	mu     brief.Mutex
	lone   Count
	others *chains
}

// Count is what one goroutine holds.
type Count struct {
	Now, Most int64
	Site      callsite.Mark // of its earliest hold

	goroutine int64
	outlasted bool
	next      *Count
}

type chains struct {
	heads []*Count // a power of two
	size  int
}

func (c *Counts) lock() {
	step.Yield()
	race.Hide()
	c.mu.Lock()
}

func (c *Counts) unlock() {
	c.mu.Unlock()
	race.Show()
}

// Of returns what goroutine holds.
func (c *Counts) Of(goroutine int64) int64 { return c.Add(goroutine, 0, 0).Now }

// Add changes the count of goroutine by n, and returns the result. If that is negative,
// nothing has changed.
//
//go:norace
func (c *Counts) Add(goroutine, n int64, site callsite.Mark) Count {
	c.lock()
	defer c.unlock()
	count := c.find(goroutine)
	if count == nil {
		if n <= 0 {
			return Count{Now: n}
		}
		count = c.insert(goroutine, site)
	}
	if count.Now+n < 0 {
		return Count{Now: count.Now + n}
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
func (c *Counts) find(goroutine int64) *Count {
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
func (t *chains) linkTo(goroutine int64) **Count {
	link := &t.heads[int(step.Hash(uint64(goroutine))>>33)&(len(t.heads)-1)]
	for *link != nil && (*link).goroutine != goroutine {
		link = &(*link).next
	}
	return link
}

//go:norace
func (c *Counts) insert(goroutine int64, site callsite.Mark) *Count {
	if c.lone.goroutine == 0 {
		c.lone = Count{goroutine: goroutine, Site: site}
		return &c.lone
	}
	if c.others == nil {
		c.others = new(chains)
	}
	if c.others.size >= 2*len(c.others.heads) {
		c.others.grow()
	}
	count := &Count{goroutine: goroutine, Site: site}
	*c.others.linkTo(goroutine) = count
	c.others.size++
	return count
}

//go:norace
func (t *chains) grow() {
	old := t.heads
	t.heads = make([]*Count, max(1, 4*len(old)))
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
func (c *Counts) remove(count *Count) {
	if count == &c.lone {
		c.lone = Count{}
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
func (c *Counts) Clear() {
	c.lock()
	defer c.unlock()
	c.lone, c.others = Count{}, nil
}

// List returns the holders, up to probe.MaxHolders. If outlast, it marks them as
// [Readers.Outlast] does.
//
//go:norace
func (c *Counts) List(outlast bool) []probe.Holder {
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
func (c *Count) appendChain(list []probe.Holder, outlast bool) []probe.Holder {
	for ; c != nil && len(list) < probe.MaxHolders; c = c.next {
		c.outlasted = c.outlasted || outlast
		list = append(list, probe.Holder{Goroutine: c.goroutine, Site: c.Site, Shared: true, Outlasted: c.outlasted})
	}
	return list
}
