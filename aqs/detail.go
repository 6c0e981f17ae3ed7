package aqs

import (
	"fmt"

	"github.com/lockspan/lockspan/aqs/internal/report"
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

func (d Detail) checked() report.Detail {
	if !d.valid() {
		panic(fmt.Sprintf("aqs: SetDetail(%v): want DetailOff, DetailContention, DetailAll or DetailDefault", d))
	}
	return report.Detail(d)
}

// SetDetail sets the detail for all locks that have none of their own, and
// returns the previous setting. It may be called at any time; a wait under way
// keeps the detail that it began with.
func SetDetail(d Detail) (previous Detail) { return Detail(report.SetDetail(d.checked())) }
