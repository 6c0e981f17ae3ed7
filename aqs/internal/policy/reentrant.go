package policy

import (
	"fmt"
	"math"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/runtimelink/sys"
)

// maxDepth keeps a depth within an int on every platform.
const maxDepth = math.MaxInt32

// Reentrant is a lock whose exclusive hold belongs to a goroutine, which may take it again.
type Reentrant struct {
	core.Core

	// Holds beyond the first, now and at most during this hold. Only the holder
	// writes them, without atomics, which is what makes re-entry cheap.
	Reentries, mostReentries int32

	Fair bool
}

// Lock locks l. The method that calls it must be inlined.
//
//go:noinline
//go:nosplit
func (l *Reentrant) Lock() {
	me := runtimelink.UncheckedGoroutine()
	site := callsite.Packed(runtimelink.ReturnsAt(sys.GetCallerSP()))
	w := l.Word.Load()
	if w == 0 && !l.Fair && l.TakeFree(word.HeldBy(me), site.WithRequestSeq(me)) {
		return
	}
	if w&(word.Holders|word.Verbose) == word.HeldBy(me) && !report.FastPathsClosed().Load() {
		l.reenter(l)
		return
	}
	core.Lock(l, core.By(site), core.Exclusive, 1)
}

// reenter adds a hold. Here and below, p is the whole lock: l itself, or a ReentrantRW around it.
func (l *Reentrant) reenter(p core.Policy) {
	if l.Reentries == maxDepth-1 {
		panicTooDeep(p)
	}
	l.Reentries++
	l.mostReentries = max(l.mostReentries, l.Reentries)
}

func panicTooDeep(p core.Policy) {
	panic(fmt.Sprintf("aqs: %s %q is already held %d times by this goroutine, which is the limit",
		p.Kind(), core.Name(p), maxDepth))
}

// Unlock gives up one of the caller's holds.
func (l *Reentrant) Unlock() {
	w := l.Word.Load()
	if w&(word.Holders|word.Verbose) == word.HeldBy(runtimelink.Goroutine()) {
		if l.Reentries > 0 {
			l.Reentries--
			return
		}
		if !w.Has(word.SlowRelease) && l.mostReentries == 0 && l.TryFree(w) {
			return
		}
	}
	l.release(l, 0)
}

// release gives up one exclusive hold. If that is the last, it leaves so many readers.
func (l *Reentrant) release(p core.Policy, readers int64) {
	w := l.Word.Load()
	me := runtimelink.Goroutine()
	switch holder := w.Holder(); holder {
	case me:
	case 0:
		panic(fmt.Sprintf("aqs: Unlock of unlocked %s %q", p.Kind(), core.Name(p)))
	default:
		panic(fmt.Sprintf("aqs: %s %q is held by goroutine %d and cannot be unlocked by goroutine %d",
			p.Kind(), core.Name(p), holder, me))
	}
	// These are read before the release, after which l may be gone.
	deepest := int(l.mostReentries) + 1
	fair := l.Fair
	var r core.Release
	if l.Reentries > 0 {
		l.DescribeRelease(&r, core.Exclusive, 1, w, false)
		r.Depth = int(l.Reentries)
		r.Site = l.Site.Get()
		l.Reentries--
	} else {
		l.mostReentries = 0
		for !l.TryReleaseExclusive(&r, w, readers) {
			w = l.Word.Load()
		}
	}
	r.MaxDepth = deepest
	r.FinishYielding(p, fair)
}

// HoldCount returns how many times the caller holds l exclusively.
func (l *Reentrant) HoldCount() int {
	if !l.HeldByCaller() {
		return 0
	}
	return int(l.Reentries) + 1
}

// Kind implements core.Policy.
func (*Reentrant) Kind() probe.Kind { return probe.ReentrantLock }

// Spin implements core.Policy.
func (l *Reentrant) Spin(a core.Attempt) bool { return core.SpinFairly(l, a, l.Fair) }

// TryAcquire implements core.Policy.
func (l *Reentrant) TryAcquire(a core.Attempt) bool { return l.tryExclusive(l, a) }

func (l *Reentrant) tryExclusive(p core.Policy, a core.Attempt) bool {
	if l.Word.Load().Holder() != a.Goroutine {
		return !l.MustYield(a, l.Fair) && l.TakeExclusive(a.Caller)
	}
	l.reenter(p)
	return true
}

// Depth implements core.Policy.
func (l *Reentrant) Depth(int64, core.Mode) int { return int(l.Reentries) + 1 }

// Describe reads the holder's counts from another goroutine. The Go memory model gives such
// a read of a machine word some value that was written, which is enough for monitoring.
//
//go:norace
func (l *Reentrant) Describe(s core.State) core.State {
	s.Fair = l.Fair
	if s.Holder != 0 {
		s.Depth = int(l.Reentries) + 1
		s.MaxDepth = max(s.Depth, int(l.mostReentries)+1)
	}
	return s
}
