package fields

import (
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// This file describes the chain behind a wait or a stall. Package trace decides where it ends.

// chainOfWait has no fields if w's main holder was not waiting.
func chainOfWait(w *trace.Wait) Fields {
	chain := w.Chain()
	if len(chain) == 0 {
		return nil
	}
	links := []prose.Held{{Lock: w.Lock.Name, By: Who(w.Blame[0].Actor)}}
	for _, b := range chain {
		links = append(links, prose.Held{Lock: b.Lock.Name, By: Who(b.By.Actor)})
	}
	last, cycle := w.Cause()
	if last == nil {
		return withoutCause(links, cycle)
	}
	return withCause(links, trace.Holder{Actor: last.By.Actor})
}

// chainOfContention has no fields if c's first holder is not waiting.
func chainOfContention(c *trace.Contention) Fields {
	chain := c.Chain()
	if len(chain) == 0 {
		return nil
	}
	var links []prose.Held
	for _, next := range append([]*trace.Contention{c}, chain...) {
		links = append(links, prose.Held{Lock: next.Lock.Name, By: Who(firstHolder(next).Actor)})
	}
	last, cycle := c.Cause()
	if last == nil {
		return withoutCause(links, cycle)
	}
	return withCause(links, firstHolder(last))
}

func withCause(links []prose.Held, cause trace.Holder) Fields {
	return slices.Concat(chainFields.of(prose.Chain{Links: links}), causeFields.of(cause))
}

func withoutCause(links []prose.Held, cycle bool) Fields {
	return chainFields.of(prose.Chain{Links: links, Cycle: cycle, CutShort: !cycle})
}

// firstHolder is zero if none is known.
func firstHolder(c *trace.Contention) trace.Holder {
	if len(c.Holders) == 0 {
		return trace.Holder{}
	}
	return c.Holders[0]
}

// MaxNested bounds the waits that are shown beneath one record, at all depths.
const MaxNested = 16

// Shown returns w's blame with the nested waits that are worth a span or a row:
// those of its chain first, and then any others of at least a hundredth of w.
func Shown(w *trace.Wait) []trace.Blame {
	p := pruner{wait: w, chainLeft: len(w.Chain()), room: MaxNested}
	shown := slices.Clone(w.Blame)
	for i := range shown {
		shown[i].Blocked = p.prune(shown[i].Blocked)
	}
	return shown
}

// pruner goes depth first, so the first waits that it meets are the chain.
type pruner struct {
	wait      *trace.Wait
	chainLeft int // the waits of the chain that are yet to come
	room      int
}

// prune takes a holder's own waits, longest first. It copies, since sinks share the record.
func (p *pruner) prune(waits []trace.Blocked) (kept []trace.Blocked) {
	for _, b := range waits {
		negligible := p.chainLeft <= 0 && b.Duration < p.wait.Duration/100
		if p.room == 0 || negligible {
			break
		}
		if b.Goroutine == p.wait.Goroutine && b.Lock == p.wait.Lock {
			p.chainLeft = 0
			continue // a cycle has led back to the wait itself
		}
		p.chainLeft--
		p.room--
		if b.By != nil {
			by := *b.By
			by.Blocked = p.prune(by.Blocked)
			b.By = &by
		}
		kept = append(kept, b)
	}
	return kept
}
