package declare

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

const standInSource = `package sync
type Locker interface{ Lock(); Unlock() }
type Mutex struct{ p *int }
func (*Mutex) Lock() {}
func (*Mutex) Unlock() {}
type Cond struct{ L Locker }
func (*Cond) Wait() {}
`

var otherSources = map[string]string{
	"sync/atomic": "package atomic; type Int64 struct{ v int64 }",
	"example.com/other": `package other
import "sync"
type Conn struct{ n int; mu sync.Mutex }
type Plain struct{ n, state int }
type Message struct{ noCopy [0]sync.Mutex }`,
}

type importerOf func(string) (*types.Package, error)

func (f importerOf) Import(path string) (*types.Package, error) { return f(path) }

func check(t *testing.T, path, source string) *Package {
	t.Helper()
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "p.go", source, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	return Check(path, fset, []*ast.File{file}, importerOf(func(path string) (*types.Package, error) {
		if path == "unsafe" {
			return types.Unsafe, nil
		}
		if source, ok := otherSources[path]; ok {
			return check(t, path, source).types, nil
		}
		return check(t, StandIn, standInSource).types, nil
	}))
}

// Each line that ends in a comment must have the site that it describes, and no other may have one.
const uses = `package p
import "sync"
type T struct {
	mu sync.Mutex
	ptr *sync.Mutex
	locker sync.Locker
	cond *sync.Cond
	stripes [4]sync.Mutex
	inner struct{ sync.Mutex }
	wrapped *KeyLock
	count Guarded[int]
	store Store
}
type Store struct{ sync.Mutex; items map[int]int }
type KeyLock struct{ real, aux sync.Mutex }
type Guarded[V any] struct{ mu sync.Mutex; v V }
var registry struct{ sync.Mutex; n int }
var pair struct{ a, b sync.Mutex }
func (k *KeyLock) Lock() {
	k.aux.Lock() // KeyLock.aux passed.aux loose
	k.aux.Unlock()
	k.real.Lock() // KeyLock.real passed loose
}
func (g *Guarded[V]) With(func()) {
	g.mu.Lock() // Guarded.mu passed loose
}
func with(mu *sync.Mutex) {
	mu.Lock() // passed
	go func() { mu.Lock() }()
}
func (t *T) f(all []*T, find func() *KeyLock) {
	t.mu.Lock() // T.mu
	t.mu.Unlock()
	t.ptr.Lock() // T.ptr
	t.locker.Lock() // T.locker
	t.cond.Wait() // T.cond cond
	t.cond.L.Lock()
	t.stripes[1].Lock() // T.stripes
	t.inner.Lock() // T.inner
	t.store.Lock() // Store.Mutex
	t.wrapped.Lock() // T.wrapped
	t.wrapped.aux.Lock() // T.wrapped.aux
	t.wrapped.aux.Unlock()
	find().real.Lock() // KeyLock.real loose
	t.count.With(nil) // T.count
	all[0].mu.Lock() // T.mu
	registry.Lock() // registry
	pair.b.Lock() // pair.b
	with(&t.mu) // T.mu
	func(sync.Locker) {}(&t.store) // Store.Mutex
	pair.a.Lock(); pair.b.Lock()
	var local sync.Mutex
	local.Lock() // T.f.local
	made := new(sync.Mutex)
	made.Lock() // T.f.made
	alias := &t.stripes[2]
	alias.Lock() // T.stripes
	either := &t.mu
	either = t.ptr
	either.Lock()
	//lockspan:accept the next line
	t.mu.Lock() // T.mu accepted
}
`

func TestEachUseNamesItsDeclaration(t *testing.T) {
	got := make(map[int]string)
	for _, s := range check(t, "example.com/p", uses).Sites() {
		words := []string{s.Lock.Name}
		for i, is := range []bool{s.Cond, s.Passed, s.Ambiguous, s.Accepted} {
			if is {
				words = append(words, []string{"cond", "passed" + s.Part, "loose", "accepted"}[i])
			}
		}
		got[s.Line] = strings.TrimSpace(strings.Join(words, " "))
	}
	for i, line := range strings.Split(uses, "\n") {
		if _, want, _ := strings.Cut(line, " // "); got[i+1] != want {
			t.Errorf("%s: got %q", strings.TrimSpace(line), got[i+1])
		}
	}
}

func TestGlobalsAreNamedByAddress(t *testing.T) {
	const want = "[{pair.a {a/p p pair.a}} {pair.b {a/p p pair.b}} {registry.Mutex {a/p p registry}}]"
	if got := fmt.Sprint(check(t, "a/p", uses).Globals()); got != want {
		t.Errorf("got %s", got)
	}
}
