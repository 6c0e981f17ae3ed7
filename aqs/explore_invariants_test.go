//go:build lockspan_explore

package aqs

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/explore"
	"github.com/lockspan/lockspan/aqs/internal/report"
	"github.com/lockspan/lockspan/aqs/internal/word"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// subject is a lock with a record, kept apart from it, of what it has granted.
// Each acquire and release through it checks what must always be true.
type subject struct {
	w           *explore.World
	policy      core.Policy
	queues      queueView
	locker      sync.Locker
	whole, part subjectMode
	all         int64
	fair        bool

	inUse       int64
	served      []string
	owedReaders arrival // the latest that an Unlock found in the queue
	readers     ReaderRecord
}

// in readies s for the run w.
func (s *subject) in(w *explore.World) *subject {
	s.w, s.queues = w, viewQueues()
	return s
}

func (s *subject) word() word.Word    { return s.policy.Base().Word.Load() }
func (s *subject) queueLength() int   { return s.policy.Base().QueueLength() }
func (s *subject) setDetail(d Detail) { s.policy.Base().SetDetail(d.checked()) }

// reads reports whether n permits stand for a read lock.
func (s *subject) reads(n int64) bool { return n < s.all && s.policy.Kind().Traits().ReadWrite }

func (s *subject) mode(n int64) subjectMode {
	if n == s.all {
		return s.whole
	}
	return s.part
}

func (s *subject) lock(n int64) {
	ahead := s.asking(n)
	s.mode(n).lock(n)
	s.granted(n, ahead)
}

func (s *subject) lockContext(ctx context.Context, n int64) bool {
	ahead := s.asking(n)
	err := s.mode(n).lockContext(ctx, n)
	if err == nil {
		s.granted(n, ahead)
		return true
	}
	if ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
		s.w.Failf("got error %v from a context whose own is %v", err, ctx.Err())
	}
	s.ended(n)
	return false
}

func (s *subject) try(n int64) bool {
	s.asking(n)
	if s.mode(n).try(n) {
		s.granted(n, arrival{})
		return true
	}
	s.ended(n)
	return false
}

func (s *subject) unlock(n int64) {
	s.releasing(n)
	s.mode(n).unlock(n)
	s.ended(n)
}

// asking returns the latest arrival that is ahead of an acquire which begins now.
func (s *subject) asking(n int64) arrival {
	if s.reads(n) {
		s.readers.Begin()
	}
	return s.lastArrival()
}

func (s *subject) lastArrival() (last arrival) {
	s.w.Observe(func() { last = lastArrivalIn(s.queues.of(s.policy)) })
	return last
}

// granted records a hold that was asked for when ahead was the latest arrival.
func (s *subject) granted(n int64, ahead arrival) {
	s.inUse += n
	switch {
	case s.inUse > s.all:
		s.w.Failf("exclusion is broken: %d of %d permits are in use", s.inUse, s.all)
	case s.fair && ahead.waiterRemains():
		s.w.Failf("overtook a waiter on a fair lock")
	case n == s.all && s.owedReaders.readerRemains():
		s.w.Failf("a writer overtook a reader that was waiting at the last Unlock")
	}
}

func (s *subject) releasing(n int64) {
	s.inUse -= n
	if n == s.all {
		s.owedReaders = s.lastArrival()
	}
}

// ended follows a release, or an acquire that failed.
func (s *subject) ended(n int64) {
	if s.reads(n) {
		s.readers.End()
		s.readers.CheckNoneExtra(s.w, s.locker)
	}
}

// use is a critical section, and its release.
func (s *subject) use(name string, n int64) {
	s.served = append(s.served, name)
	s.w.Step()
	s.unlock(n)
}

// visitor returns a thread that takes n permits and gives them back.
func (s *subject) visitor(name string, n int64) (string, func()) {
	return name, func() {
		s.lock(n)
		s.use(name, n)
	}
}

// impatient is a visitor that gives up once ctx is done.
func (s *subject) impatient(ctx context.Context, name string, n int64) (string, func()) {
	return name, func() {
		if s.lockContext(ctx, n) {
			s.use(name, n)
		}
	}
}

// barger is a visitor that never waits.
func (s *subject) barger(name string, n int64) (string, func()) {
	return name, func() {
		if s.try(n) {
			s.use(name, n)
		}
	}
}

// expectOrder checks the order of those among names that were served.
func (s *subject) expectOrder(names ...string) {
	last := -1
	for _, name := range s.served {
		if i := slices.Index(names, name); i >= 0 {
			if i < last {
				s.w.Failf("served in the order %v, want %v", s.served, names)
			}
			last = i
		}
	}
}

func (s *subject) checkAtRest() {
	checkIdle(s.w, s.policy)

	// These attempts respect the queue, so they fail if any flag is in the way. The
	// read comes first, because a lock may never see another writer.
	for _, n := range [...]int64{1, s.all} {
		r := core.Caller{Goroutine: runtimelink.Goroutine()}.Timed(core.Shared, n, 0)
		if n == s.all && s.policy.Kind() != probe.Semaphore {
			r.Mode = core.Exclusive
		}
		if core.Acquire(s.policy, r) != nil {
			s.w.Failf("at rest, %d of %d permits cannot be had: the word is %#b", n, s.all, s.word())
		}
		s.mode(n).unlock(n)
		if w := s.word(); w&^s.lastingFlags(n) != 0 {
			s.w.Failf("the fast paths stay closed: the word is %#b after an uncontended hold of %d", w, n)
		}
	}
}

// lastingFlags returns those that may outlast an uncontended hold of n permits.
func (s *subject) lastingFlags(n int64) (flags word.Word) {
	c := s.policy.Base()
	if s.reads(n) {
		flags |= word.Spread
	}
	if c.Audience().Verbose || report.Detail(c.Identity.Detail()) == report.All {
		flags |= word.Verbose
	}
	// The words of these kinds do not show when they are free.
	switch kind := s.policy.Kind(); {
	case kind == probe.Synchronizer:
		flags |= ^word.Holders // it has no fast path, and nothing in it reads Reserved
	case kind == probe.Semaphore && (c.Audience().Listening() || flags.Has(word.Verbose)):
		flags |= word.Noted
	}
	return flags
}

func checkIdle(w *explore.World, p core.Policy) {
	if state := core.StateOf(p); state.Locked || state.SharedHolds != 0 || state.QueueLength != 0 {
		w.Failf("at rest, the state is %+v", state)
	}
	if viewQueues().of(p) != nil {
		w.Failf("at rest, the queue has not been given back")
	}
	if named := p.SharedHolders(); len(named) != 0 && p.Kind().Traits().ReadWrite {
		w.Failf("at rest, the readers named are %v", named)
	}
}
