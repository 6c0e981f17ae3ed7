package vocab

import (
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// link is a lock and its main holder, which is zero if that is not known.
type link struct {
	Lock   trace.Lock
	Holder trace.Holder
}

// Links lead from the lock that was wanted to the one whose holder is not waiting.
type Links struct {
	links  []link
	cyclic bool // they lead back to one of themselves, and so have no end
}

// maxHops is where the observer stops following a chain.
const maxHops = 32

func (c *Links) add(l trace.Lock, h trace.Holder) {
	if h.Goroutine != 0 && slices.ContainsFunc(c.links, func(earlier link) bool { return earlier.Holder.Goroutine == h.Goroutine }) {
		c.cyclic = true
	}
	c.links = append(c.links, link{l, h})
}

// ChainOfWait follows w's main holder. A lock changes hands during a wait, so it is a cycle
// only if it comes back to a goroutine.
func ChainOfWait(w *trace.Wait) (c Links) {
	for i, b := range w.Chain() {
		if i == 0 {
			c.add(w.Lock, trace.Holder{Actor: w.Blame[0].Actor})
		}
		c.add(b.Lock, trace.Holder{Actor: b.By.Actor})
		c.cyclic = c.cyclic || b.By.Goroutine == w.Goroutine
	}
	return c
}

// ChainOfContention follows the first holder of each lock. Those all hold at once, so to come
// back to a lock is to come back to its holder.
func ChainOfContention(first *trace.Contention) (c Links) {
	for _, next := range append([]*trace.Contention{first}, first.Chain()...) {
		var h trace.Holder
		if len(next.Holders) > 0 {
			h = next.Holders[0]
		}
		if slices.ContainsFunc(c.links, func(earlier link) bool { return earlier.Lock.ID == next.Lock.ID }) {
			c.cyclic = true
		}
		c.add(next.Lock, h)
	}
	return c
}

// HasCause reports whether the first holder was waiting too, and the end of the waits is known.
func (c Links) HasCause() bool { return len(c.links) > 1 && !c.cyclic && !c.cutShort() }

// IsCycle reports whether the waits lead back to one of themselves.
func (c Links) IsCycle() bool { return c.cyclic }

func (c Links) cutShort() bool { return len(c.links) > maxHops }

// String returns "stock held by shop.Value → prices held by shop.Export".
func (c Links) String() string {
	words := prose.Chain{Cycle: c.cyclic, CutShort: c.cutShort()}
	for _, l := range c.links {
		words.Links = append(words.Links, prose.Held{Lock: l.Lock.Name, By: Who(l.Holder.Actor)})
	}
	return words.String()
}

// MaxNested bounds the waits that are shown beneath one record, at all depths.
const MaxNested = 16

// Shown returns w's blame with the nested waits that are worth a span or a row:
// those of its chain first, and then any others of at least a hundredth of w.
func Shown(w *trace.Wait) []trace.Blame {
	p := pruner{wait: w, chain: len(w.Chain()), room: MaxNested}
	shown := slices.Clone(w.Blame)
	for i := range shown {
		p.prune(&shown[i])
	}
	return shown
}

// pruner goes depth first, so the first waits that it meets are the chain.
type pruner struct {
	wait        *trace.Wait
	chain, room int // waits yet to come
}

func (p *pruner) prune(b *trace.Blame) {
	var kept []trace.Blocked
	for _, blocked := range b.Blocked {
		if p.room == 0 || p.chain <= 0 && blocked.Duration < p.wait.Duration/100 {
			break
		}
		if blocked.Goroutine == p.wait.Goroutine && blocked.Lock == p.wait.Lock {
			p.chain = 0
			continue // a cycle has led back to the wait itself
		}
		if p.chain, p.room = p.chain-1, p.room-1; blocked.By != nil {
			by := *blocked.By // sinks share the record
			p.prune(&by)
			blocked.By = &by
		}
		kept = append(kept, blocked)
	}
	b.Blocked = kept
}
