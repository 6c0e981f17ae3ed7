package callsite_test

import (
	"net/http"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/callsite/testdata/testlock"
)

type uses struct {
	stacks []*callsite.Stack
	marks  []callsite.Packed
}

//go:noinline
func watch(f func()) *uses {
	u := new(uses)
	testlock.OnUnlock = func() {
		s := new(callsite.Stack)
		s.Capture()
		if callsite.PackedHasCalls {
			copy(s[:], s[1:]) // this closure
		} else {
			runtime.Callers(2, s[:])
		}
		u.stacks = append(u.stacks, s)
	}
	testlock.OnLock = func(_ *testlock.Mutex, m callsite.Packed) {
		s := new(callsite.Stack)
		runtime.Callers(2, s[:])
		u.stacks, u.marks = append(u.stacks, s), append(u.marks, m)
	}
	f()
	return u
}

func (u *uses) wantCaller(t *testing.T, want string) {
	t.Helper()
	if len(u.stacks) == 0 {
		t.Fatal("no lock was used")
	}
	for i, s := range u.stacks {
		if got := s.Frames()[0].Function; !strings.HasSuffix(got, want) {
			t.Errorf("call %d is by %s, want %s", i, callsite.Short(got), callsite.Short(want))
		}
	}
	for _, m := range u.marks {
		if frames := m.Frames(); len(frames) > 0 && !strings.HasSuffix(frames[0].Function, want) {
			t.Errorf("mark is of %s, want %s", callsite.Short(frames[0].Function), callsite.Short(want))
		}
	}
}

func nameOf(f func()) string { return runtime.FuncForPC(reflect.ValueOf(f).Pointer()).Name() }

type store struct {
	mu testlock.Mutex
	n  int
}

func newStore() *store { return new(store) }

//go:noinline
func (s *store) Lock() { s.mu.Lock() }

//go:noinline
func (s *store) Unlock() { s.mu.Unlock() }

func (s *store) withLock(f func()) {
	s.Lock()
	defer s.Unlock()
	f()
}

//go:noinline
func (s *store) rlock() func() {
	s.mu.Lock()
	return func() { s.mu.Unlock() }
}

func (s *store) bump()        { s.mu.Lock(); s.n++; s.mu.Unlock() }
func (s *store) notify()      { s.mu.Lock(); defer s.mu.Unlock() }
func (s *store) LockAccount() { s.mu.Lock(); s.n--; s.mu.Unlock() }
func (s *store) leak()        { s.mu.Lock() }

func TestFunctionsWithALocksKindOfNameAreSeenThrough(t *testing.T) {
	s := newStore()
	lock, unlock := s.Lock, s.Unlock
	for name, use := range map[string]func(){
		"forwarding":            func() { s.Lock(); s.Unlock() },
		"deferred":              func() { s.Lock(); defer s.Unlock() },
		"deferred in a closure": func() { s.Lock(); defer func() { s.Unlock() }() },
		"method values":         func() { lock(); unlock() },
		"callback":              func() { s.withLock(func() { s.n++ }) },
		"returned closure":      func() { s.rlock()() },
	} {
		t.Run(name, func(t *testing.T) { watch(use).wantCaller(t, nameOf(use)) })
	}
}

func TestRoleGoesByTheWholeName(t *testing.T) {
	for role, names := range map[callsite.Role]string{
		callsite.Acquires:   "Lock RLock rlock TryLock TryRLock readLock WriteLock LockKey lockContext acquireLock acquireReadLock",
		callsite.Releases:   "Unlock RUnlock readUnlock UnlockKey releaseLock",
		callsite.RunsLocked: "withLock WithRLock withReadLock WithWriteLock underLock",
		callsite.NoRole:     "LockAccount Acquire Release Block unblock Clock deadlock getLocked RLocker with run",
	} {
		for _, name := range strings.Fields(names) {
			if got := callsite.RoleByName(name); got != role {
				t.Errorf("%s has role %d, want %d", name, got, role)
			}
		}
	}
}

func TestOtherFunctionsAreNamedThemselves(t *testing.T) {
	s := newStore()
	for method, use := range map[string]func(){"bump": s.bump, "notify": s.notify, "LockAccount": s.LockAccount, "leak": s.leak} {
		t.Run(method, func(t *testing.T) { watch(use).wantCaller(t, "(*store)."+method) })
	}
}

type door struct{ mu testlock.Mutex }

//go:noinline
func (d *door) enter() { d.mu.Lock() }

//go:noinline
func (d *door) leave() { d.mu.Unlock() }

func (d *door) pass() { d.enter(); d.leave() }

//go:noinline
func (d *door) open() { d.mu.Lock() }

//go:noinline
func (d *door) shut() { d.mu.Unlock() }

func TestHoldShowsThatItsEndsWereInWrappersOnlyIfOneFunctionCalledBoth(t *testing.T) {
	if !callsite.PackedHasCalls {
		t.Skip("this platform has no marks")
	}
	d := new(door)
	u := watch(d.pass)
	u.stacks[1].LearnWrappers(u.marks[0])
	u.wantCaller(t, "pass")
	alone := func() { d.enter() }
	watch(alone).wantCaller(t, nameOf(alone))

	opened, shut := watch(func() { d.open() }), watch(func() { d.shut() })
	shut.stacks[0].LearnWrappers(opened.marks[0])
	opened.wantCaller(t, "open")
	shut.wantCaller(t, "shut")
}

func (d *door) knock() { d.mu.Lock(); d.mu.Unlock() }

func TestWrapperThatTheBuildDeclaresIsSeenThrough(t *testing.T) {
	use := func() { new(door).knock() }
	knock := runtime.FuncForPC(reflect.ValueOf((*door).knock).Pointer())
	_, line := knock.FileLine(knock.Entry())
	path, _ := callsite.Owner(knock.Name())
	callsite.DeclarePackage(path, "callsite_test", []callsite.Lines{{File: "wrapper_test.go", First: line, Last: line, Role: callsite.RunsLocked}})
	watch(use).wantCaller(t, nameOf(use))
}

type layered struct{ inner store }

//go:noinline
func (l *layered) Lock() { l.inner.Lock() }

func TestMarkOfNothingButWrappersHasNoFrames(t *testing.T) {
	if frames := watch(func() { new(layered).Lock() }).marks[0].Frames(); len(frames) > 0 {
		t.Errorf("frames = %v, want none", frames)
	}
}

func lock(http.ResponseWriter, *http.Request) { newStore().mu.Lock() }

func TestWhatAServerRunsIsNoWrapper(t *testing.T) {
	handlers := []http.Handler{http.HandlerFunc(lock)}
	watch(func() { handlers[0].ServeHTTP(nil, nil) }).wantCaller(t, ".lock")
}

func TestClosureHandedToOtherCodeIsNoWrapper(t *testing.T) {
	s := newStore()
	for _, task := range []func(){func() { s.mu.Lock() }, func() { s.mu.Unlock() }} {
		watch(task).wantCaller(t, nameOf(task))
	}
}

func giveUp(how func()) { how() }

func TestUnlockDeferredByAPanicOrGoexitIsUnwinding(t *testing.T) {
	s := newStore()
	for name, c := range map[string]struct {
		how  func()
		want bool
	}{
		"return": {func() {}, false},
		"panic":  {func() { panic("no") }, true},
		"Goexit": {runtime.Goexit, true},
		"call during a panic": {func() {
			defer newStore().bump()
			panic("no")
		}, false},
	} {
		u := watch(func() {
			done := make(chan struct{})
			go func() {
				defer func() { _ = recover(); close(done) }()
				s.Lock()
				defer s.Unlock()
				giveUp(c.how)
			}()
			<-done
		})
		if u.stacks[0].Unwinding() || u.stacks[1].Unwinding() != c.want {
			t.Errorf("%s: unwinding at the lock: %t, and next: %t", name, u.stacks[0].Unwinding(), u.stacks[1].Unwinding())
		}
	}
}

func TestFramesOfPackageSyncAreKeptBelowTheCaller(t *testing.T) {
	frames := watch(func() { new(sync.Once).Do(newStore().bump) }).stacks[0].Frames()
	if !slices.ContainsFunc(frames[1:], func(f callsite.Frame) bool { return f.Function == "sync.(*Once).Do" }) {
		t.Errorf("frames = %v, want sync.(*Once).Do among them", frames)
	}
}

func TestSettingNamesFurtherWrappers(t *testing.T) {
	t.Cleanup(func() { _ = callsite.SetWrappers(nil) })
	s := newStore()
	use := func() { s.notify() }
	u, caller := watch(use), runtime.FuncForPC(reflect.ValueOf(use).Pointer()).Name()
	for pattern, want := range map[string]string{
		"callsite_test.(*store).notify":    caller,
		"callsite_test.store.notify()":     caller,
		"callsite_test.(*store[T]).noti*":  caller,
		"*.notify":                         caller,
		"internal/callsite_test.store.*":   caller,
		"github.com/*/callsite_test.sto*y": caller,
		"callsite_test.store.notif":        "notify",
		"site_test.store.notify":           "notify",
		"":                                 "notify",
	} {
		if err := callsite.SetWrappers([]string{" " + pattern + " "}); err != nil {
			t.Fatal(err)
		}
		t.Run(pattern, func(t *testing.T) { u.wantCaller(t, want) })
	}
}

func TestNonsenseWrapperIsRefusedByNameAndChangesNothing(t *testing.T) {
	u := watch(newStore().notify)
	for _, pattern := range []string{"notify", "*", "*.*", "shop.", ".run", "shop.(*T.run", "shop.a shop.b", "shop.[a", "example.com/shop", "()"} {
		err := callsite.SetWrappers([]string{"*.notify", pattern})
		if err == nil || !strings.Contains(err.Error(), `"`+pattern+`"`) {
			t.Errorf("%q: error = %v", pattern, err)
		}
		u.wantCaller(t, "notify")
	}
}
