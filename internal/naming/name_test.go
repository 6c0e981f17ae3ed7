package naming_test

import (
	"regexp"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/naming"
	"github.com/lockspan/lockspan/internal/testlock"
)

type (
	account struct {
		mu      testlock.Mutex
		balance [2]int
	}
	// A client has an account's size, and its lock at the same offset.
	client struct {
		mu      testlock.Mutex
		account *account
		calls   int
	}
	oracle struct {
		n                    int
		state, writes, reads testlock.Mutex
	}
	pair  struct{ left, right *testlock.Mutex }
	shard struct {
		n  int
		mu testlock.Mutex
	}
	table struct {
		shards  []shard
		stripes [64]testlock.Mutex
	}
	ledger struct {
		rows [5000]int
		mu   testlock.Mutex
	}
	guarded[T any] struct {
		mu    testlock.Mutex
		value T
	}
	server struct {
		mu     testlock.Mutex
		config guarded[string]
		peers  *guarded[[]int]
	}
	cache[K comparable] struct {
		items map[K]int
		mu    testlock.Mutex
	}
	exported struct {
		_  [37]int
		mu testlock.Mutex
	}
	library struct {
		mu    testlock.Mutex
		books map[string]int
	}
	registry struct{ a, b testlock.Mutex }
)

func (a *account) deposit()    { a.mu.Lock(); a.balance[0]++; a.mu.Unlock() }
func (c *client) call()        { c.mu.Lock(); c.calls++; c.mu.Unlock() }
func (c *client) charge()      { c.account.mu.Lock(); c.account.balance[0]--; c.account.mu.Unlock() }
func (c *client) holdAccount() { c.account.mu.Lock() }
func (c *client) refund()      { c.holdAccount(); defer c.account.mu.Unlock() }
func (o *oracle) advance()     { o.state.Lock(); o.n++; o.state.Unlock() }
func (o *oracle) write()       { o.writes.Lock(); defer o.writes.Unlock() }
func (o *oracle) read()        { o.reads.Lock(); defer o.reads.Unlock() }
func (o *oracle) readAgain()   { func() { o.reads.Lock(); o.reads.Unlock() }() }
func (p *pair) useLeft()       { p.left.Lock(); p.left.Unlock() }
func (p *pair) useRight()      { p.right.Lock(); p.right.Unlock() }
func (t *table) put(i int)     { t.shards[i].mu.Lock(); t.shards[i].n++; t.shards[i].mu.Unlock() }
func (t *table) stripe(i int)  { t.stripes[i].Lock(); t.stripes[i].Unlock() }
func (l *ledger) post()        { l.mu.Lock(); l.rows[0]++; l.mu.Unlock() }
func (s *server) serve()       { s.mu.Lock(); s.mu.Unlock() }
func (c *cache[K]) drop(k K)   { c.mu.Lock(); delete(c.items, k); c.mu.Unlock() }
func (r *registry) useA()      { r.a.Lock(); r.a.Unlock() }
func (r *registry) useB()      { r.b.Lock(); r.b.Unlock() }
func audit(e *exported)        { e.mu.Lock(); e.mu.Unlock() }

func (l *library) with(f func()) { l.mu.Lock(); defer l.mu.Unlock(); f() }
func borrow(l *library)          { l.with(func() { clear(l.books) }) }

func (g *guarded[T]) with(f func(*T)) { g.mu.Lock(); defer g.mu.Unlock(); f(&g.value) }
func (g *guarded[T]) get() T          { g.mu.Lock(); defer g.mu.Unlock(); return g.value }
func (s *server) reload()             { s.config.with(func(c *string) { *c = "" }) }
func (s *server) join()               { s.peers.with(func(p *[]int) { *p = nil }) }

var (
	globalRegistry  registry
	globalA, global testlock.Mutex
)

// stage gives each lock a name, as the real locks do. It returns a function that
// runs use and returns the name of the last lock used.
func stage() func(use func()) *naming.Name {
	names := make(map[unsafe.Pointer]*naming.Name)
	var last *naming.Name
	testlock.Identify(func(lock unsafe.Pointer) testlock.Named {
		if names[lock] == nil {
			names[lock] = new(naming.Name)
		}
		last = names[lock]
		return last
	})
	return func(use func()) *naming.Name { use(); return last }
}

func TestLockIsNamedAfterItsFieldWhicheverCodeComesFirst(t *testing.T) {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("machine code is not read on this platform")
	}
	newTable := func() *table { return &table{shards: make([]shard, 50)} }
	newClient := func() *client { return &client{account: new(account)} }
	newPair := func() *pair { return &pair{new(testlock.Mutex), new(testlock.Mutex)} }
	for want, uses := range map[string][]func(){
		"account":       {new(account).deposit, func() { newClient().charge() }, func() { newClient().refund() }},
		"client":        {func() { new(client).call() }},
		"oracle.state":  {func() { new(oracle).advance() }},
		"oracle.writes": {func() { new(oracle).write() }},
		"oracle.reads":  {func() { new(oracle).read() }, func() { new(oracle).readAgain() }},
		"pair.left":     {func() { newPair().useLeft() }},
		"pair.right":    {func() { newPair().useRight() }},
		"shard":         {func() { newTable().put(0) }, func() { newTable().put(49) }},
		"table":         {func() { newTable().stripe(0) }, func() { newTable().stripe(63) }},
		"ledger":        {func() { new(ledger).post() }},
		"server":        {func() { new(server).serve() }},
		"server.config": {func() { new(server).reload() }, func() { new(server).config.get() }},
		"server.peers":  {func() { (&server{peers: new(guarded[[]int])}).join() }},
		"cache":         {func() { new(cache[int]).drop(1) }, func() { new(cache[string]).drop("") }},
		"exported":      {func() { audit(new(exported)) }},
		"library":       {func() { borrow(new(library)) }},
		"registry.a":    {globalRegistry.useA, func() { new(registry).useA() }},
		"registry.b":    {globalRegistry.useB},
	} {
		for i, use := range uses {
			// Enough instances to be first, last and in between in the allocator's spans.
			for range 1000 {
				if got := stage()(use).String(); got != "naming_test."+want {
					t.Errorf("use %d of %s is named %q", i, want, got)
					break
				}
			}
		}
	}
}

type plain struct{}

func (plain) first(m *testlock.Mutex)  { m.Lock(); m.Unlock() }
func (plain) second(m *testlock.Mutex) { m.Lock(); m.Unlock() }
func (plain) third()                   { globalA.Lock(); globalA.Unlock() }
func refresh()                         { global.Lock(); global.Unlock() }
func (c *client) report()              { global.Lock(); c.calls++; global.Unlock() }

func TestLocksOfNoKnownFieldShareANameOnlyIfTheyShareASite(t *testing.T) {
	if !callsite.Marks {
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
	withSite := regexp.MustCompile(`^naming_test\.plain@name_test\.go:\d+$`)
	if x, y := nameX.String(), nameY.String(); x != y || x == other || !withSite.MatchString(x) || !withSite.MatchString(other) {
		t.Errorf("names = %q and %q, and %q for the lock that shares no site", x, y, other)
	}
}

func TestGlobalIsNamedAfterItsCodeButNeverLikeAField(t *testing.T) {
	if got := stage()(refresh).String(); got != "naming_test.refresh" {
		t.Errorf("name = %q", got)
	}
	if got := stage()(new(client).report).String(); !regexp.MustCompile(`^naming_test\.client@`).MatchString(got) {
		t.Errorf("name = %q", got)
	}
}

func TestGivenNameComesFirst(t *testing.T) {
	n := stage()(refresh)
	for given, want := range map[string]string{"given": "given", "": "naming_test.refresh"} {
		n.Set(given)
		if got := n.String(); got != want {
			t.Errorf("name = %q, want %q", got, want)
		}
	}
}

func TestNameCostsNothingBeyondItsOwnWords(t *testing.T) {
	if size := unsafe.Sizeof(naming.Name{}); size > 24 {
		t.Errorf("size = %d", size)
	}
	names, o := make([]naming.Name, 200), new(oracle)
	if allocations := testing.AllocsPerRun(len(names)-1, func() {
		names[0].Identify(unsafe.Pointer(&o.reads))
		names[0].UsedAt(1)
		names = names[1:]
	}); allocations != 0 {
		t.Errorf("%v allocations for each lock", allocations)
	}
}

func TestNameIsSafeForConcurrentUse(t *testing.T) {
	var wg sync.WaitGroup
	names, lock := make([]naming.Name, 500), new(exported)
	for g := range 4 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for i := range names {
				names[i].Identify(unsafe.Pointer(&lock.mu))
				names[i].UsedAt(callsite.Mark(g + 1))
				if got := names[i].String(); got != "naming_test.exported" {
					t.Errorf("name = %q", got)
					return
				}
			}
		}()
	}
	wg.Wait()
}
