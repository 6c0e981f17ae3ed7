package gate

import "github.com/lockspan/lockspan/internal/probe"

// maxCounted bounds a semaphore's holds, and so its memory and the time of a release. One that
// is a budget of bytes can have millions of acquires outstanding.
const maxCounted = 8192

// mergeByStack makes one hold of all that have the same stack. They lose their goroutines and requests,
// and keep their blame. At most half of maxCounted are left, so an acquire pays a constant part of this.
func (g *Gate) mergeByStack() {
	g.unnameAll()
	g.byTaker = takers{}
	byStack := make(map[Stack]*Hold)
	var next *Hold
	for h := g.oldest; h != nil; h = next {
		next = h.next
		into := byStack[h.stack]
		if into == nil && len(byStack) == maxCounted/2 { // too many stacks
			into = g.oldest
			g.unnamedUncertain = true
		}
		if into == nil {
			byStack[h.stack] = h
			h.goroutine = 0
			h.site = 0
			h.span = nil
			g.byTaker.push(h)
			continue
		}
		into.absorb(h, g.meter.read())
		g.unlink(h)
		h.recycle()
	}
}

// absorb takes over the permits of a later hold. Blame is the rise of a level times the permits,
// so the mean of their readings, weighted by permits, leaves the sum as it was.
func (h *Hold) absorb(later *Hold, now reading) {
	from := later.from
	if from.at == 0 { // nobody has waited since, so the meter has not moved
		from = now
	}
	h.count += later.count
	weight := probe.WaitPerPermit(later.count) / probe.WaitPerPermit(h.count)
	h.from.level += weight * (from.level - h.from.level)
	h.from.delay += weight * (from.delay - h.from.delay)
	h.from.charged += weight * (from.charged - h.from.charged)
}
