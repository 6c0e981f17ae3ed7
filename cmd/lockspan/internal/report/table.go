package report

import (
	"cmp"
	"maps"
	"slices"
)

// table has a row for each key, up to a limit. When it is full it keeps the heaviest
// quarter, and the quarter used last, since those may be about to grow.
type table[K cmp.Ordered, R any] struct {
	limit   int
	weight  func(*R) millis
	evicted func(*R) // may be nil

	rows       map[K]*slot[K, R]
	clock      int64 // counts the calls of get
	overflowed bool
}

type slot[K cmp.Ordered, R any] struct {
	key  K
	used int64 // the clock at its last get
	row  R
}

// get returns the row for key, and whether it is new. The row lasts until the next get.
func (t *table[K, R]) get(key K) (row *R, isNew bool) {
	s, known := t.rows[key]
	if !known {
		s = t.insert(key)
	}
	t.clock++
	s.used = t.clock
	return &s.row, !known
}

func (t *table[K, R]) insert(key K) *slot[K, R] {
	if t.rows == nil {
		t.rows = make(map[K]*slot[K, R])
	}
	if len(t.rows) >= t.limit {
		t.prune()
	}
	s := &slot[K, R]{key: key}
	t.rows[key] = s
	return s
}

// find returns nil if there is no such row, or it has been evicted.
func (t *table[K, R]) find(key K) *R {
	if s := t.rows[key]; s != nil {
		return &s.row
	}
	return nil
}

func (t *table[K, R]) prune() {
	t.overflowed = true
	lighter := t.sorted()[t.limit/4:]
	slices.SortFunc(lighter, func(a, b *slot[K, R]) int { return cmp.Compare(b.used, a.used) })
	for _, s := range lighter[t.limit/4:] {
		delete(t.rows, s.key)
		if t.evicted != nil {
			t.evicted(&s.row)
		}
	}
}

func (t *table[K, R]) sorted() []*slot[K, R] { return t.sortedBy(t.weight) }

func (t *table[K, R]) sortedBy(weight func(*R) millis) []*slot[K, R] {
	return slices.SortedFunc(maps.Values(t.rows), func(a, b *slot[K, R]) int {
		return cmp.Or(cmp.Compare(weight(&b.row), weight(&a.row)), cmp.Compare(a.key, b.key))
	})
}

func (t *table[K, R]) heaviest(n int) []*R { return t.heaviestBy(n, t.weight) }

// heaviestBy returns up to n rows that weigh something, heaviest first.
func (t *table[K, R]) heaviestBy(n int, weight func(*R) millis) []*R {
	rows := []*R{}
	for _, s := range t.sortedBy(weight) {
		if len(rows) < n && weight(&s.row) > 0 {
			rows = append(rows, &s.row)
		}
	}
	return rows
}
