package callsite_test

import (
	"regexp"
	"sync"
	"testing"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/callsite/testdata/testlock"
)

type account struct{ mu testlock.Mutex }

func (a *account) deposit()  { a.mu.Lock(); a.mu.Unlock() }
func (a *account) withdraw() { a.mu.Lock(); defer a.mu.Unlock() }

var globalA, global testlock.Mutex

// stage gives each lock a name, as the real locks do. It returns a function that
// runs use and returns the name of the last lock used.
func stage() func(use func()) *callsite.LockName {
	names := make(map[*testlock.Mutex]*callsite.LockName)
	var last *callsite.LockName
	testlock.Identify(func(lock *testlock.Mutex) testlock.Named {
		if names[lock] == nil {
			names[lock] = new(callsite.LockName)
		}
		last = names[lock]
		return last
	})
	return func(use func()) *callsite.LockName { use(); return last }
}

func TestLockIsNamedAfterTheTypeWhoseMethodsUseIt(t *testing.T) {
	run, a, b := stage(), new(account), new(account)
	for _, name := range []*callsite.LockName{run(func() { a.deposit(); a.withdraw() }), run(b.withdraw)} {
		if got := name.String(); got != "callsite_test.account" {
			t.Errorf("name = %q", got)
		}
	}
}

type plain struct{}

func (plain) first(m *testlock.Mutex)  { m.Lock(); m.Unlock() }
func (plain) second(m *testlock.Mutex) { m.Lock(); m.Unlock() }
func (plain) third()                   { globalA.Lock(); globalA.Unlock() }
func refresh()                         { global.Lock(); global.Unlock() }

func TestLocksShareANameOnlyIfTheyShareASite(t *testing.T) {
	if !callsite.PackedHasCalls {
		t.Skip("this platform has no marks")
	}
	run, p := stage(), plain{}
	x, y := new(testlock.Mutex), new(testlock.Mutex)
	nameX := run(func() { p.first(x); p.second(x) })
	nameY := run(func() { p.second(y) })
	if nameX.String() != nameY.String() {
		t.Errorf("locks that share a site are %q and %q", nameX, nameY)
	}
	other := run(p.third).String()
	withSite := regexp.MustCompile(`^callsite_test\.plain@lockname_test\.go:\d+$`)
	if x, y := nameX.String(), nameY.String(); x != y || x == other || !withSite.MatchString(x) || !withSite.MatchString(other) {
		t.Errorf("names = %q and %q, and %q for the lock that shares no site", x, y, other)
	}
}

func TestGlobalIsNamedAfterItsCode(t *testing.T) {
	if got := stage()(refresh).String(); got != "callsite_test.refresh" {
		t.Errorf("name = %q", got)
	}
}

func TestGivenNameComesFirst(t *testing.T) {
	n := stage()(refresh)
	for given, want := range map[string]string{"given": "given", "": "callsite_test.refresh"} {
		n.Set(given)
		if got := n.String(); got != want {
			t.Errorf("name = %q, want %q", got, want)
		}
	}
}

func TestNameCostsNothingBeyondItsOwnWords(t *testing.T) {
	if size := unsafe.Sizeof(callsite.LockName{}); size > 32 {
		t.Errorf("size = %d", size)
	}
	names := make([]callsite.LockName, 200)
	if allocations := testing.AllocsPerRun(len(names)-1, func() {
		names[0].Identify(1, false)
		names[0].UsedAt(1)
		names = names[1:]
	}); allocations != 0 {
		t.Errorf("%v allocations for each lock", allocations)
	}
}

func TestNameIsSafeForConcurrentUse(t *testing.T) {
	var wg sync.WaitGroup
	names := make([]callsite.LockName, 500)
	for g := range 4 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := range names {
				names[i].Identify(1, false)
				names[i].UsedAt(callsite.Packed(g + 1))
				if got := names[i].String(); got != "callsite_test.TestNameIsSafeForConcurrentUse" {
					t.Errorf("name = %q", got)
					return
				}
			}
		}()
	}
	wg.Wait()
}
