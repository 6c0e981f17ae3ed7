package aqs_test

import (
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

type warehouse struct{ lock }

func (w *warehouse) restock() {
	w.Lock()
	defer w.Unlock()
}

func (w *warehouse) restockInClosure() {
	func() {
		w.Lock()
		defer w.Unlock()
	}()
}

type shelf[T comparable] struct{ lock }

func (s shelf[T]) tidy() {
	s.Lock()
	defer s.Unlock()
}

func takeStock(l lock) {
	l.Lock()
	defer l.Unlock()
}

func waitOnce(t *testing.T, l lock, use func()) {
	t.Helper()
	l.Lock()
	served := newActor(t).enqueue(l, use)
	l.Unlock()
	served.wait()
}

func TestUnnamedLockIsNamedAfterTheCodeThatFirstWaited(t *testing.T) {
	for _, c := range []struct {
		user, want string
		use        func(lock)
	}{
		{"method", "aqs_test.warehouse", func(l lock) { (&warehouse{l}).restock() }},
		{"closure", "aqs_test.warehouse", func(l lock) { (&warehouse{l}).restockInClosure() }},
		{"generic", "aqs_test.shelf", func(l lock) { shelf[int]{l}.tidy() }},
		{"function", "aqs_test.takeStock", takeStock},
	} {
		t.Run(c.user, func(t *testing.T) {
			eachSubject(t, lockKinds, func(t *testing.T, s subject) {
				l := s.build()
				wantEqual(t, "name before any wait", l.Inspect().Name, "")
				waitOnce(t, l, func() { c.use(l) })
				contend(t, l)
				wantEqual(t, "name", l.Inspect().Name, c.want)
			})
		})
	}
}

func TestSetNameWorksAtAnyTimeAndEmptyRestoresTheInferredName(t *testing.T) {
	eachSubject(t, lockKinds, func(t *testing.T, s subject) {
		l := s.build()
		l.SetName("before")
		wantEqual(t, "name", l.Inspect().Name, "before")
		waitOnce(t, l, func() { takeStock(l) })
		wantEqual(t, "name after a wait", l.Inspect().Name, "before")
		hammerBeside(t, l, func() { l.SetName("during") })
		l.SetName("")
		wantEqual(t, "restored name", l.Inspect().Name, "aqs_test.takeStock")
	})
}

func TestHandleTellsApartLocksOfOneName(t *testing.T) {
	events, owners := record(t), map[uint64]*aqs.Handle{}
	eachSubject(t, everyKind, func(t *testing.T, s subject) {
		l := s.build()
		l.SetName("twin")
		contend(t, l)
		contend(t, l)
		fired := events.drain()
		handle := fired[0].Lock
		wantEqual(t, "name", handle.Name(), "twin")
		wantEqual(t, "kind", handle.Kind(), s.kind)
		wantEqual(t, "events with another handle", fired.where(func(f firing) bool { return f.Lock != handle }).String(), "")
		wantEqual(t, "earlier owner of the id", owners[handle.ID()], nil)
		owners[handle.ID()] = handle
	})
}

type (
	bankAccount struct{ mu aqs.Mutex }
	stripes     struct{ locks [32]aqs.Mutex }
)

func (a *bankAccount) deposit() { a.mu.Lock(); a.mu.Unlock() }
func (s *stripes) touch(i int)  { s.locks[i].Lock(); s.locks[i].Unlock() }

func TestUnnamedLockIsNamedAfterTheTypeWhoseMethodFirstWaited(t *testing.T) {
	a, s := new(bankAccount), new(stripes)
	for _, use := range []struct {
		want string
		lock lock
		use  func()
	}{
		{"bankAccount", &a.mu, a.deposit},
		{"stripes", &s.locks[0], func() { s.touch(0) }},
		{"stripes", &s.locks[31], func() { s.touch(31) }},
	} {
		waitOnce(t, use.lock, use.use)
		wantEqual(t, "name", use.lock.Inspect().Name, "aqs_test."+use.want)
	}
}
