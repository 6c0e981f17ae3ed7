package policy

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/internal/runtimelink/sys"
)

// Mutex has its whole state in the word.
type Mutex struct{ core.Core }

// Lock locks m. The method that calls it must be inlined.
//
//go:noinline
//go:nosplit
func (m *Mutex) Lock() {
	me := runtimelink.UncheckedGoroutine() // TakeFree fails if that cannot be trusted
	site := callsite.Packed(runtimelink.ReturnsAt(sys.GetCallerSP()))
	if !m.TakeFree(word.HeldBy(me), site.WithRequestSeq(me)) {
		m.lockSlow(site)
	}
}

func (m *Mutex) lockSlow(site callsite.Packed) {
	core.Lock(m, core.By(site), core.Exclusive, 1)
}

// Unlock releases m.
//
//go:nosplit
func (m *Mutex) Unlock() {
	w := m.Word.Load()
	if w&(word.Exclusive|word.SlowRelease) != word.Exclusive || !m.TryFree(w) {
		m.unlockSlow()
	}
}

func (m *Mutex) unlockSlow() {
	var r core.Release
	for {
		w := m.Word.Load()
		if !w.Has(word.Exclusive) {
			core.Fatal(m, "Unlock of unlocked Mutex", new(sync.Mutex).Unlock)
		}
		if m.TryReleaseExclusive(&r, w, 0) {
			r.FinishYielding(m, false)
			return
		}
	}
}

// Kind implements core.Policy.
func (*Mutex) Kind() probe.Kind { return probe.Mutex }

// Spin implements core.Policy.
func (m *Mutex) Spin(a core.Attempt) bool { return core.SpinBarging(m, a) }

// TryAcquire implements core.Policy.
func (m *Mutex) TryAcquire(a core.Attempt) bool {
	return !m.MustYield(a, false) && m.TakeExclusive(a.Caller)
}
