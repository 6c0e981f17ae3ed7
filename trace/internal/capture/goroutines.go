package capture

import (
	"cmp"
	"slices"
	"sync"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/admit"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// goroutineTable has what one lock needs to know of a goroutine's use of others.
// Take a ledger's mutex before a bucket's.
type goroutineTable [1024]bucket

type bucket struct {
	mu    sync.Mutex
	holds []hold      // at detail "all", oldest first
	links []fact.Link // its latest long waits; by value, since few are ever asked for
	next  int         // the oldest of links, once there is no room for more
	_     cacheline.Pad
}

// hold is a hold whose acquire was seen.
type hold struct {
	lock      *probe.Lock
	goroutine int64
	shared    bool
	doubts    uint32 // the lock's, when it began
	span      probe.Span
	site      callsite.Mark
	from      reading
	stack     callsite.Stack
	unsent    []unsentNesting
}

const (
	maxHoldsPerBucket = 64 // a hold that is never released is eventually forgotten
	maxLinksPerBucket = 8
	maxLinksPerHold   = 4
	maxChainLength    = 32

	// A wait is a link only if one hold explains this part of it.
	linkShare = 8
)

func (t *goroutineTable) lock(goroutine int64) *bucket {
	b := &t[uint64(goroutine)%uint64(len(t))]
	b.mu.Lock()
	return b
}

// sure is false of a shared hold that somebody else's release may have ended. One
// that is wrongly believed to go on could be reported as part of a deadlock.
func (h *hold) sure() bool { return !h.shared || h.doubts == h.lock.Doubts.Load() }

func (h *hold) is(lock *probe.Lock, goroutine int64, shared bool) bool {
	return h.lock == lock && h.goroutine == goroutine && h.shared == shared && h.sure()
}

// find returns the latest such hold, or -1.
func (b *bucket) find(lock *probe.Lock, goroutine int64, shared bool) int {
	for i := len(b.holds) - 1; i >= 0; i-- {
		if b.holds[i].is(lock, goroutine, shared) {
			return i
		}
	}
	return -1
}

func (c *Capture) beginHold(e *probe.Event, from reading) {
	b := c.goroutines.lock(e.Goroutine)
	n := len(b.holds)
	if n == maxHoldsPerBucket {
		gone := max(0, slices.IndexFunc(b.holds, func(h hold) bool { return !h.sure() }))
		b.holds, n = slices.Delete(b.holds, gone, gone+1), n-1
	}
	b.holds = slices.Grow(b.holds, 1)[:n+1]
	h := &b.holds[n]
	h.lock, h.goroutine, h.shared, h.doubts = e.Lock, e.Goroutine, e.Shared, e.Lock.Doubts.Load()
	h.span, h.site, h.from = e.Span, e.Site, from
	if h.stack.Capture(); n > 0 && !e.Try { // a Try method is the usual way to take locks out of order safely
		c.nest(b.holds[:n], e, &h.stack)
	}
	b.mu.Unlock()
}

// endHold completes h with its acquire, and reports whether that was seen.
func (c *Capture) endHold(h *ended) bool {
	holder := cmp.Or(h.Holder, h.Goroutine)
	b := c.goroutines.lock(holder)
	i := b.find(h.Lock, holder, h.Shared)
	if holder != h.Goroutine { // the lock is free by now, and its holder may have taken it again
		i = slices.IndexFunc(b.holds, func(earliest hold) bool { return earliest.is(h.Lock, holder, h.Shared) })
	}
	if i >= 0 {
		if h.from, h.exact = b.holds[i].from, true; h.At.Sub(h.from.at) >= c.config.MinWait {
			h.acquiredAt = b.holds[i].stack
		}
		if holder == h.Goroutine {
			c.sendNestings(&b.holds[i])
		}
		last := len(b.holds) - 1
		copy(b.holds[i:], b.holds[i+1:])
		b.holds[last].lock, b.holds[last].span, b.holds[last].unsent, b.holds = nil, nil, nil, b.holds[:last]
	} else if h.Shared {
		h.Lock.Doubts.Add(1)
	}
	b.mu.Unlock()
	return i >= 0
}

// linkedBy returns the hold that makes a link of a wait, or else a spell with no Who.
func (c *Capture) linkedBy(l *ledger, w *wait, wait *admit.Candidate) fact.Spell {
	e, d := w.event, wait.Duration()
	if d < c.config.MinWait || e.Expected || c.stopped.Load() {
		return fact.Spell{}
	}
	if l.history.longest < d/linkShare && e.Err == nil && l.permits == nil {
		return fact.Spell{}
	}
	by := l.mainSpell(w, wait.Interval, true)
	if by.Who == nil || by.Within(wait.Interval).Duration() < d/linkShare {
		return fact.Spell{}
	}
	// A lock's release could lead on to later waits, without end. A gate's adds nothing to its holder.
	if who := by.Who; who.Unreleased && l.permits == nil {
		by.Who = &fact.Holder{Actor: who.Actor, Shared: who.Shared, Depth: who.Depth, Count: who.Count, Handed: who.Handed, Unreleased: true}
	}
	return by
}

// leaveLink keeps a long wait for the releases of the locks that its goroutine
// holds. It does so whether or not the wait gets a record, since a sampled request
// can wait for one that is not.
func (c *Capture) leaveLink(w *wait, wait *admit.Candidate, by fact.Spell) {
	link := fact.Link{Waiter: w.waiter(wait.Request, wait.End), By: by, Length: 1}
	for _, next := range by.Who.Waits {
		link.Length = max(link.Length, next.Length+1)
	}
	if link.Length > maxChainLength {
		link.By, link.Length = fact.Spell{}, 1 // or a busy service would keep all of its past
	}
	b := c.goroutines.lock(link.Goroutine)
	defer b.mu.Unlock()
	if len(b.links) < maxLinksPerBucket {
		b.links = append(b.links, link)
		return
	}
	b.links[b.next] = link
	b.next = (b.next + 1) % maxLinksPerBucket
}

// Links returns the long waits that goroutine has ended lately, and that overlap
// an interval: the longest few.
func (c *Capture) Links(goroutine int64, during fact.Interval) (links []*fact.Link) {
	b := c.goroutines.lock(goroutine)
	for i := range b.links {
		if link := &b.links[i]; link.Goroutine == goroutine && link.Within(during).Duration() > 0 {
			kept := *link
			links = append(links, &kept)
		}
	}
	b.mu.Unlock()
	slices.SortFunc(links, func(a, b *fact.Link) int { return cmp.Compare(b.Duration(), a.Duration()) })
	return links[:min(len(links), maxLinksPerHold)]
}
