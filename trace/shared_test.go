package trace_test

import (
	"sync"
	"testing"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

type readWriteLock interface {
	sync.Locker
	RLocker() sync.Locker
}

func onReadWriteLocks(t *testing.T, test func(*testing.T, readWriteLock)) {
	atBothDetails(t, func(t *testing.T) {
		t.Run("RWMutex", func(t *testing.T) { test(t, new(aqs.RWMutex)) })
		t.Run("ReentrantRWLock", func(t *testing.T) { test(t, new(aqs.ReentrantRWLock)) })
	})
}

func TestWritersWaitNamesTheSlowReaders(t *testing.T) {
	onReadWriteLocks(t, func(t *testing.T, rw readWriteLock) {
		r := observe(t, trace.Config{})
		readers, writer := newWorkers(t, 2), newWorker(t)
		for _, reader := range readers {
			reader.do(rw.RLocker().Lock)
		}
		writer.block(func() { visit(rw) })
		for _, reader := range readers {
			time.Sleep(pause)
			reader.do(func() { leave(rw.RLocker()) })
		}
		writer.finish()

		w := r.waitOf(writer)
		equal(t, "readers named", len(w.Blame), 2)
		slower, quicker := w.Blame[0], w.Blame[1]
		readers[1].is(slower.Actor)
		readers[0].is(quicker.Actor)
		calledFrom(t, slower.Stack, "leave")
		equal(t, "mode", slower.Mode, aqs.Shared)
		noLess(t, "half of the time that both held it", quicker.Share, pause/2)
		noLess(t, "the time that one held it alone", slower.Share-quicker.Share, pause)
	})
}

func TestReadersWaitShowsTheQueuedWriterAndTheReaderBehindIt(t *testing.T) {
	onReadWriteLocks(t, func(t *testing.T, rw readWriteLock) {
		r := observe(t, trace.Config{})
		slow, writer, reader := newWorker(t), newWorker(t), newWorker(t)
		slow.do(rw.RLocker().Lock)
		writer.block(func() { visit(rw) })
		reader.block(func() { visit(rw.RLocker()) })
		time.Sleep(pause)
		slow.do(rw.RLocker().Unlock)
		writer.finish()
		reader.finish()

		w := r.waitOf(reader)
		equal(t, "mode", w.Mode, aqs.Shared)
		queued, holder := blameOf(t, w, writer), blameOf(t, w, slow)
		writer.is(queued.Actor)
		equal(t, "the writer was queued", queued.Queued, true)
		equal(t, "start of the writer's part", queued.Start, w.Start)
		slow.is(holder.Actor)
		noLess(t, "the slow reader's share", holder.Share, pause)
	})
}

func TestReadersWaitShowsAQueuedWriterThatGaveUp(t *testing.T) {
	r := observe(t, trace.Config{})
	var rw aqs.RWMutex
	slow, writer, reader := newWorker(t), newWorker(t), newWorker(t)
	slow.do(rw.RLock)
	giveUp := writer.blockUntilCancelled(rw.LockContext)
	reader.block(func() { visit(rw.RLocker()) })
	time.Sleep(pause)
	giveUp()
	reader.finish()
	slow.do(rw.RUnlock)

	w := r.waitOf(reader)
	equal(t, "the writer was queued", blameOf(t, w, writer).Queued, true)
	noLess(t, "the slow reader's share", blameOf(t, w, slow).Share, pause)
	slow.is(blameOf(t, r.waitOf(writer), slow).Actor)
}

func TestReaderThatCameThroughTheQueueIsNotBlamedForEarlierTime(t *testing.T) {
	waking := newTrap(t, func(stop func(aqs.Event)) aqs.Hooks { return aqs.Hooks{Unpark: stop} })
	r := observe(t, trace.Config{})
	var rw aqs.ReentrantRWLock
	slow, first, readers, second := newWorker(t), newWorker(t), newWorkers(t, 2), newWorker(t)
	slow.do(rw.RLock)
	giveUp := first.blockUntilCancelled(rw.LockContext)
	readers[0].block(rw.RLock)
	readers[1].block(rw.RLock)
	second.block(rw.Lock)
	time.Sleep(pause)
	admitted := time.Now()
	waking.catch(readers[1], giveUp)
	readers[0].finish()
	waking.open()
	readers[1].finish()
	readers[0].do(rw.RUnlock)
	longest := time.Since(admitted)
	readers[1].do(rw.RUnlock)
	slow.do(rw.RUnlock)
	second.finish()

	noLess(t, "the time since it was admitted", longest, r.holdOf(readers[0]).Duration)
}

func TestSemaphoresWaitNamesWhoHeldPermits(t *testing.T) {
	atBothDetails(t, func(t *testing.T) {
		r := observe(t, trace.Config{})
		s := aqs.NewSemaphore(3)
		one, two, waiter := newWorker(t), newWorker(t), newWorker(t)
		one.do(func() { s.TryAcquire(1) })
		two.do(func() { s.TryAcquire(2) })
		waiter.block(func() { _ = s.Acquire(waiter.ctx, 3) })
		time.Sleep(pause)
		waiter.parkedBy(func() { one.do(func() { s.Release(1) }) })
		time.Sleep(pause)
		two.do(func() { s.Release(2) })
		waiter.finish()

		w := r.waitOf(waiter)
		equal(t, "permits wanted", w.Count, 3)
		one.is(blameOf(t, w, one).Actor)
		two.is(blameOf(t, w, two).Actor)
		noLess(t, "share of the last to release", blameOf(t, w, two).Share, pause)
		equal(t, "permits held", r.holdOf(two).Count, 2)
	})
}

// overtaking is a waiter that wants both permits of a semaphore, and a holder
// that has kept one of them from it for a pause.
type overtaking struct {
	*rig
	s                         *aqs.Semaphore
	holder, waiter, overtaker *worker
}

func newOvertaking(t *testing.T) overtaking {
	o := overtaking{observe(t, trace.Config{}), aqs.NewSemaphore(2), newWorker(t), newWorker(t), newWorker(t)}
	o.holder.do(o.take)
	o.waiter.block(func() { _ = o.s.Acquire(o.waiter.ctx, 2) })
	time.Sleep(pause)
	return o
}

func (o overtaking) take() { equal(o.t, "took a permit", o.s.TryAcquire(1), true) }
func (o overtaking) give() { o.s.Release(1) }

// finish checks that the overtaker is blamed for nothing before it came.
func (o overtaking) finish(came time.Time) *trace.Wait {
	since := time.Since(came)
	o.holder.do(o.give)
	o.waiter.finish()
	w := o.waitOf(o.waiter)
	for _, b := range w.Blame {
		if b.Goroutine == o.overtaker.id {
			noLess(o.t, "the time since the overtaker came", since, b.End.Sub(b.Start))
		}
	}
	return w
}

func TestBriefOvertakerDoesNotTakeTheBlame(t *testing.T) {
	o := newOvertaking(t)
	came := time.Now()
	o.waiter.parkedBy(func() { o.overtaker.do(func() { o.take(); o.give() }) })
	noLess(t, "the holder's share", blameOf(t, o.finish(came), o.holder).Share, pause)
}

func TestOvertakerThatReturnsWhileTheWaiterIsAwakeDoesNotTakeTheBlame(t *testing.T) {
	waking := newTrap(t, func(stop func(aqs.Event)) aqs.Hooks { return aqs.Hooks{Unpark: stop} })
	o := newOvertaking(t)
	came := time.Now()
	waking.catch(o.waiter, func() { o.overtaker.do(func() { o.take(); o.give(); o.take() }) })
	o.waiter.parkedBy(waking.open)
	o.waiter.parkedBy(func() { o.overtaker.do(o.give) })
	o.holder.is(blameOf(t, o.finish(came), o.holder).Actor)
}

func TestSynchronizerIsObservedInBothModes(t *testing.T) {
	acquire := func(s *aqs.Synchronizer, _ int64) bool { return s.CompareAndSetState(0, 1) }
	release := func(s *aqs.Synchronizer, _ int64) bool { return s.CompareAndSetState(1, 0) }
	policy := aqs.Policy{TryAcquire: acquire, TryRelease: release, TryAcquireShared: acquire, TryReleaseShared: release}
	atBothDetails(t, func(t *testing.T) {
		for mode, l := range map[aqs.Mode]sync.Locker{
			aqs.Exclusive: aqs.NewSynchronizer(policy).Locker(), aqs.Shared: sharedLocker{aqs.NewSynchronizer(policy)},
		} {
			r := observe(t, trace.Config{})
			holder, waiter := newWorker(t), newWorker(t)
			contend(l, holder, waiter)

			w := r.waitOf(waiter)
			equal(t, "kind", w.Lock.Kind, aqs.KindSynchronizer)
			equal(t, "mode", w.Mode, mode)
			holder.is(only(t, w.Blame).Actor)
			noLess(t, "share", w.Blame[0].Share, pause)
		}
	})
}

type sharedLocker struct{ s *aqs.Synchronizer }

func (l sharedLocker) Lock()   { l.s.AcquireShared(1) }
func (l sharedLocker) Unlock() { l.s.ReleaseShared(1) }

//go:noinline
func readSlowly(rw *aqs.RWMutex, meanwhile func()) {
	rw.RLock()
	meanwhile()
	rw.RUnlock()
}

func TestNestedReadDoesNotMakeAFunctionAWrapper(t *testing.T) {
	r := observe(t, trace.Config{})
	var rw aqs.RWMutex
	for _, nested := range []bool{true, false} {
		writer := newWorker(t)
		if nested {
			rw.RLock()
		}
		readSlowly(&rw, func() {
			writer.block(func() { visit(&rw) })
			time.Sleep(pause)
		})
		if nested {
			rw.RUnlock()
		}
		writer.finish()
	}
	waits := all[*trace.Wait](r)
	calledFrom(t, only(t, waits[len(waits)-1].Blame).Stack, "readSlowly")
}
