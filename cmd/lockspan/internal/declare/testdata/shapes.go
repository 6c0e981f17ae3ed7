package shapes

import (
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// The wrappers have names that give nothing away.

type forwarder struct{ mu sync.Mutex }

func (f *forwarder) enter() { f.mu.Lock() }
func (f *forwarder) leave() { f.mu.Unlock() }

type metered struct {
	inner forwarder
	uses  atomic.Int64
	in    bool
	since time.Time
	total time.Duration
}

func (m *metered) enter() {
	m.uses.Add(1)
	m.inner.enter()
	m.in, m.since = true, time.Now()
}

func (m *metered) leave() {
	if !m.in {
		panic(fmt.Sprintf("%p is not held", m))
	}
	m.in = false
	m.total += time.Since(m.since)
	m.inner.leave()
}

type indirect struct{ l sync.Locker }

func (i *indirect) enter() { i.l.Lock() }
func (i *indirect) leave() { i.l.Unlock() }

type striped struct{ stripes []sync.Mutex }

func (s *striped) take(key string) { s.pick(key).Lock() }
func (s *striped) drop(key string) { s.pick(key).Unlock() }

type entry struct {
	mu   sync.Mutex
	refs int
}

type keyed struct {
	mu      sync.Mutex
	entries map[string]*entry
}

func (k *keyed) take(key string) {
	k.mu.Lock()
	if k.entries == nil {
		k.entries = make(map[string]*entry)
	}
	e := k.entries[key]
	if e == nil {
		e = new(entry)
		k.entries[key] = e
	}
	e.refs++
	k.mu.Unlock()
	e.mu.Lock()
}

func (k *keyed) drop(key string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	e := k.entries[key]
	if e == nil {
		return
	}
	if e.refs--; e.refs == 0 {
		delete(k.entries, key)
	}
	e.mu.Unlock()
}

func (k *keyed) on(key string, f func()) {
	k.take(key)
	defer k.drop(key)
	f()
}

type guarded[T any] struct {
	mu    sync.Mutex
	value T
}

func (g *guarded[T]) apply(f func(*T)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f(&g.value)
}

var errEmpty = errors.New("empty")

type store struct {
	mu       sync.Mutex
	items    map[string]int
	list     []int
	n        int
	onChange func()
	out      io.Writer
	count    guarded[int]
	locker   sync.Locker
}

func (s *store) run(f func()) {
	s.mu.Lock()
	f()
	s.mu.Unlock()
}

func (s *store) try(f func() error) error {
	s.mu.Lock()
	defer func() { s.mu.Unlock() }()
	return f()
}

func (s *store) forward(f func(*int)) { s.count.apply(f) }

func (s *store) adapt(f func(int)) { s.count.apply(func(n *int) { f(*n) }) }

func (s *store) hold() func() {
	s.mu.Lock()
	return s.mu.Unlock
}

func (s *store) holdInClosure() func() {
	s.mu.Lock()
	return func() { s.mu.Unlock() }
}

func (s *store) runHeld(f func()) {
	defer s.hold()()
	f()
}

func under(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}

// The rest are no wrappers.

func (s *store) get(key string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.items[key]
}

func (s *store) size() int {
	defer s.hold()()
	return s.n
}

func (s *store) bump() {
	s.mu.Lock()
	s.n++
	s.mu.Unlock()
}

func (s *store) bumpThroughLocker() {
	s.locker.Lock()
	s.n++
	s.locker.Unlock()
}

func (s *store) bumpInClosure() { s.run(func() { s.n++ }) }

func (s *store) runField() { s.run(s.onChange) }

func (s *store) runNothing() { s.run(func() {}) }

func (s *store) notify() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onChange()
}

func (s *store) flush(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = w.Write(nil)
}

func (s *store) each(f func(int)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, n := range s.list {
		f(n)
	}
}

func (s *store) fill(key string, f func() int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.items[key] = f()
}

func (s *store) leakEarly() error {
	s.mu.Lock()
	if s.n < 0 {
		return errEmpty
	}
	s.n++
	s.mu.Unlock()
	return nil
}

func (s *store) unlockTwice() error {
	s.mu.Lock()
	if s.n < 0 {
		s.mu.Unlock()
		return errEmpty
	}
	s.mu.Unlock()
	return nil
}

func (s *store) leakAfterMap(key string) {
	s.mu.Lock()
	s.items[key]++
}

func (s *store) leakAfterAppend() {
	s.mu.Lock()
	s.list = append(s.list, 1)
}

func (s *store) leakAfterLoop() {
	s.mu.Lock()
	for _, n := range s.list {
		s.n += n
	}
}

func (s *store) leakAfterWrite() {
	s.mu.Lock()
	_, _ = s.out.Write(nil)
}

func (s *store) leakThroughLocker() {
	s.locker.Lock()
	_, _ = s.out.Write(nil)
}

func (s *store) commit(key string) {
	s.items[key] = s.n
	s.mu.Unlock()
}

func (s *store) commitThroughLocker() {
	_, _ = s.out.Write(nil)
	s.locker.Unlock()
}

// Lock has a wrapper's name and another job.
func (s *store) Lock() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.n = -1
}

func (k *keyed) forget(s *store) {
	s.mu.Lock()
	defer s.mu.Unlock()
	k.mu.Lock()
	if k.entries == nil {
		k.mu.Unlock()
		return
	}
	k.entries = nil
	k.mu.Unlock()
}

func (s *striped) pick(key string) *sync.Mutex {
	h := fnv.New32a()
	_, _ = h.Write([]byte(key))
	return &s.stripes[h.Sum32()%uint32(len(s.stripes))]
}

func (s *store) leakAfterRead() int {
	s.mu.Lock()
	return s.n
}

// Nothing only unlocks a counter, so this is a mistake.
func (c *counter) bump() {
	c.mu.Lock()
	c.n++
}

type counter struct {
	mu sync.Mutex
	n  int
}

type conn interface{ Release() }

func (s *store) query(c conn) {
	defer c.Release()
	s.mu.Lock()
	_, _ = s.out.Write(nil)
	s.mu.Unlock()
}

func (s *store) finish() {
	defer s.mu.Unlock()
	_, _ = s.out.Write(nil)
}

func (s *store) handOver(c *counter) {
	s.mu.Unlock()
	c.mu.Lock()
	_, _ = s.out.Write(nil)
	c.mu.Unlock()
}

func (s *store) lockTwice() {
	s.mu.Lock()
	defer s.mu.Lock()
	s.n++
}

func drain[K comparable, V any](m map[K]V) { clear(m) }

func (s *store) reset(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	drain[string, int](s.items)
	f()
}

func (s *store) replace(meanwhile func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.items = map[string]int{}
	meanwhile()
}
