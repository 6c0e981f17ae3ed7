package verdict

import (
	"fmt"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace/internal/fact"
	"github.com/lockspan/lockspan/trace/internal/graph"
)

// evidence is why a wait is taken for a fault. See checks.go.
type evidence uint8

const (
	unproven evidence = iota
	byLeak
	byIdleness
	byTimeout
)

// hangFault words the report of a suspect. Its key is the same for all the waits that one mistake causes.
func hangFault(s *suspect, why evidence) *fault {
	f := &fault{hangs: true}
	last := s.Last()
	for _, e := range s.Edges {
		wanted := prose.Wanted{Lock: e.Lock.Name(), Kind: e.Lock.Kind().String(), Shared: e.Shared, Permits: e.Count}
		f.addUse(e.Lock, e.Frames(), "%s waits %s:", describe(e.Goroutine, s.testOf[e.Goroutine]), wanted.AfterWaits())
		switch h := e.Holder; {
		case h != nil && h.Goroutine == e.Goroutine:
			f.addUse(e.Lock, h.Frames(), "the same goroutine took %s here:", held(h, e.Lock))
		case h != nil:
			f.addUse(e.Lock, h.Frames(), "%s took %s here:", describe(h.Goroutine, s.testOf[h.Goroutine]), held(h, e.Lock))
		case e.BlockedWaiter != last.BlockedWaiter || s.End == graph.InCycle:
			f.add(nil, "it is queued behind a writer")
		}
	}

	name := quoted(last.Lock)
	f.key = last.Lock.Name()
	if last.Holder != nil {
		f.key += firstOf(last.Holder.Frames())
	}
	switch s.End {
	case graph.InCycle:
		f.title = "deadlock: " + f.list()
		if len(s.Edges) > 1 {
			f.key = f.names()
		} else {
			f.title += " is wanted by its own holder"
		}
	case graph.Exited:
		f.title = "hang: the holder of " + name + " has exited"
	case graph.Left:
		f.title = "hang: " + name + " was never released"
		f.add(s.Seen.Stack, "that call has returned, and the status of its goroutine is now %q:", s.Seen.Status)
	case graph.Blocked:
		f.title = "hang: the holder of " + name + " is blocked"
		f.add(s.Seen.Stack, "and is blocked in %s:", s.Seen.Status)
	case graph.Active:
		f.title = "hang: the holder of " + name + " has not finished"
		f.add(s.Seen.Stack, "and its status is %q:", s.Seen.Status)
	case graph.Unnamed:
		f.title = "hang: " + name + " was never released"
		f.add(nil, "its holders are not known")
	}

	switch why {
	case byLeak:
		f.proof = "No goroutine that can still run is able to end this."
	case byIdleness:
		f.proof = "Every other goroutine is blocked too, and no timer or I/O can wake one."
	case byTimeout:
		f.proof = fmt.Sprintf("The tests are timing out, and this has lasted %s.", seconds(s.age()))
	case unproven:
		f.doubt = fmt.Sprintf("This has lasted %s. ", seconds(s.age())) +
			"It may be harmless if another goroutine is going to unlock, or a deadline to end a wait."
	}
	return f
}

func held(h *fact.Holder, lock *probe.Lock) string {
	switch {
	case h.Shared && lock.Traits().ReadWrite:
		return "a read lock"
	case h.Shared && !lock.Traits().AllMustRelease:
		return "a permit"
	}
	return "it"
}

func firstOf(frames []callsite.Frame) string {
	if len(frames) == 0 {
		return ""
	}
	return fmt.Sprint(frames[0])
}
