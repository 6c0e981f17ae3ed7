package aqs

import (
	"fmt"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/goroutine"
)

// Detail says which operations reach hooks.
type Detail int32

const (
	// DetailDefault makes a lock follow the process, and gives the process
	// DetailContention.
	DetailDefault Detail = iota

	// DetailOff reports nothing.
	DetailOff

	// DetailContention reports queued waits, and the holds that they sleep
	// through. Uncontended operations cost nothing extra.
	DetailContention

	// DetailAll also reports every attempt, re-entry and release.
	DetailAll
)

var detailNames = [...]string{"default", "off", "contention", "all"}

// String returns "default", "off", "contention" or "all".
func (d Detail) String() string {
	if !d.valid() {
		return fmt.Sprintf("Detail(%d)", int32(d))
	}
	return detailNames[d]
}

func (d Detail) valid() bool { return d >= DetailDefault && d <= DetailAll }

func (d Detail) mustBeValid() {
	if !d.valid() {
		panic(fmt.Sprintf("aqs: SetDetail(%v): want DetailOff, DetailContention, DetailAll or DetailDefault", d))
	}
}

var (
	processDetail atomic.Int32

	// detour is the one global that fast paths read. It closes them when every
	// acquire must be reported, or when goroutine ids need the slow method.
	detour atomic.Bool
)

func init() { updateDetour() }

// updateDetour requires configuring to be held.
func updateDetour() {
	detour.Store(!goroutine.Trusted() || installed.Load() != nil && Detail(processDetail.Load()) == DetailAll)
}

// SetDetail sets the detail for all locks that have none of their own, and
// returns the previous setting. It may be called at any time; a wait under way
// keeps the detail that it began with.
func SetDetail(d Detail) (previous Detail) {
	d.mustBeValid()
	configuring.Lock()
	defer configuring.Unlock()
	previous = Detail(processDetail.Swap(int32(d)))
	updateDetour()
	return previous
}

// SetDetail sets the detail for this lock alone, at any time.
func (c *core) SetDetail(d Detail) {
	d.mustBeValid()
	c.handle().detail.Store(int32(d))
	if d == DetailAll {
		c.word.Or(verbose)
	}
}

func (c *core) ownDetail() Detail {
	if h := c.side.Load(); h != nil {
		return Detail(h.detail.Load())
	}
	return DetailDefault
}

// detail returns the level in force, which is never DetailDefault.
func (c *core) detail() Detail {
	if d := c.ownDetail(); d != DetailDefault {
		return d
	}
	if d := Detail(processDetail.Load()); d != DetailDefault {
		return d
	}
	return DetailContention
}

// quieten reopens the fast paths of an idle lock. The verbose flag outlasts a
// change of detail until then, so that a hold whose start was reported has its
// end reported too.
func (c *core) quieten() {
	if c.ownDetail() == DetailAll || installed.Load() != nil && c.detail() == DetailAll {
		return
	}
	if w := c.word.Load(); w&holderBits == 0 && c.word.CompareAndSwap(w, w&^verbose) && c.ownDetail() == DetailAll {
		c.word.Or(verbose) // SetDetail ran in between
	}
}
