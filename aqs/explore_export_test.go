//go:build lockspan_explore

package aqs

import (
	"slices"

	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// NewSpreadRWMutex returns a lock whose stripes are open, as if readers had collided at it.
// A run has one place for stripes, so only its first such lock gets them.
func NewSpreadRWMutex() *RWMutex {
	rw := new(RWMutex)
	OpenStripes(rw)
	return rw
}

// OpenStripes does what readers do when they collide, and reports whether the stripes opened.
func OpenStripes(rw *RWMutex) bool { return rw.p.Stripes().Spread() }

// ReaderRecord says whom a lock may name as its readers. A goroutine's release counts
// against its own holds if it has any, and is otherwise for another goroutine.
type ReaderRecord struct {
	holds  map[int64]int // from the call of an acquire to the return of its release
	handed bool
}

// Begin comes before the caller's attempt to read.
func (r *ReaderRecord) Begin() {
	if r.holds == nil {
		r.holds = make(map[int64]int)
	}
	r.holds[runtimelink.Goroutine()]++
}

// End comes after the caller's release, or its attempt if that failed.
func (r *ReaderRecord) End() {
	switch me := runtimelink.Goroutine(); r.holds[me] {
	case 0:
		r.handed = true
	case 1:
		delete(r.holds, me)
	default:
		r.holds[me]--
	}
}

// CheckNoneExtra fails if lock names a goroutine that has released all that it took.
func (r *ReaderRecord) CheckNoneExtra(w *explore.World, lock any) {
	named, _ := namedReaders(w, lock)
	if slices.ContainsFunc(named, func(g int64) bool { return r.holds[g] == 0 }) {
		w.Failf("a reader that has left is named: the readers named are %v, and the holds are %v", named, r.holds)
	}
}

// CheckExact also fails if a reader is not named, unless holds have been handed over.
// No call on lock may be under way.
func (r *ReaderRecord) CheckExact(w *explore.World, lock any) {
	r.CheckNoneExtra(w, lock)
	if named, names := namedReaders(w, lock); names && !r.handed && len(named) != len(r.holds) {
		w.Failf("a reader is not named: the readers named are %v, and the holds are %v", named, r.holds)
	}
}

// namedReaders reports false for a lock that has no read mode.
func namedReaders(w *explore.World, lock any) (goroutines []int64, ok bool) {
	var list func() []probe.Holder
	switch l := lock.(type) {
	case *RWMutex:
		list = l.p.SharedHolders
	case *ReentrantRWLock:
		list = l.p.SharedHolders
	default:
		return nil, false
	}
	w.Observe(func() {
		for _, h := range list() {
			goroutines = append(goroutines, h.Goroutine)
		}
	})
	return goroutines, true
}
