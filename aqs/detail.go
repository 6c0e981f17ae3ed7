package aqs

import (
	"cmp"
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

// ownDetail accepts a nil handle, as listeners does: a lock may have none yet.
func (h *Handle) ownDetail() Detail {
	if h == nil {
		return DetailDefault
	}
	return Detail(h.detail.Load())
}

// listeners returns the hooks that observe a lock and the detail in force, or
// nil and DetailOff.
func (h *Handle) listeners() (*hookSet, Detail) {
	hooks, detail := installed.Load(), cmp.Or(h.ownDetail(), Detail(processDetail.Load()), DetailContention)
	if hooks == nil || detail == DetailOff {
		return nil, DetailOff
	}
	return hooks, detail
}
