package queue

// List is a first-in, first-out list whose items bring their own links, so that any
// can leave in constant time and none allocates. Its user guards it.
type List[T any] struct {
	first, last *Link[T]
	length      int
}

// Link is an item's place in a List.
type Link[T any] struct {
	prev, next *Link[T]
	item       *T
	listed     bool
}

// Listed reports whether the item is in a list.
func (k *Link[T]) Listed() bool { return k.listed }

// Len returns the number of items.
func (l *List[T]) Len() int { return l.length }

// First returns the earliest item, or nil.
func (l *List[T]) First() *T {
	if l.first == nil {
		return nil
	}
	return l.first.item
}

// All yields the items in order.
func (l *List[T]) All(yield func(*T) bool) { Batch[T]{l.first}.All(yield) }

// Add appends item, whose link is k.
func (l *List[T]) Add(item *T, k *Link[T]) {
	*k = Link[T]{prev: l.last, item: item, listed: true}
	if l.last == nil {
		l.first = k
	} else {
		l.last.next = k
	}
	l.last = k
	l.length++
}

// Remove takes out the item whose link is k.
func (l *List[T]) Remove(k *Link[T]) {
	if k.prev == nil {
		l.first = k.next
	} else {
		k.prev.next = k.next
	}
	if k.next == nil {
		l.last = k.prev
	} else {
		k.next.prev = k.prev
	}
	*k = Link[T]{}
	l.length--
}

// Take takes out the first n items, or all if there are fewer.
func (l *List[T]) Take(n int) (b Batch[T]) {
	end := &b.first // where the next link is attached
	for ; n > 0 && l.first != nil; n-- {
		k := l.first
		item := k.item
		l.Remove(k) // which clears k
		k.item = item
		*end = k
		end = &k.next
	}
	return b
}

// Batch is items that were taken out together. It can be walked without the list's
// guard, provided that no item is reused before it has been yielded.
type Batch[T any] struct{ first *Link[T] }

// Empty reports whether b has no items.
func (b Batch[T]) Empty() bool { return b.first == nil }

// All yields the items in order.
func (b Batch[T]) All(yield func(*T) bool) {
	for k := b.first; k != nil; {
		next := k.next
		if !yield(k.item) {
			return
		}
		k = next
	}
}
