package page

import (
	"net/url"
	"strings"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// describer turns records into their JSON form. It copies, so that the page
// keeps nothing alive beyond its limits, such as what an error refers to.
type describer struct {
	traceURLPrefix string
}

func newDescriber(jaegerURL string) describer {
	u, err := url.Parse(jaegerURL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return describer{}
	}
	u.User = nil // whoever can see the page would see the password
	return describer{strings.TrimRight(u.String(), "/") + "/trace/"}
}

// each converts up to limit items. Its result is never nil.
func each[From, To any](items []From, limit int, convert func(From) To) []To {
	out := make([]To, min(len(items), limit))
	for i := range out {
		out[i] = convert(items[i])
	}
	return out
}

func frames(stack []trace.Site) []frame {
	return each(stack, maxFrames, frameOf)
}

func frameOf(s trace.Site) frame {
	return frame{Function: s.Function, Short: callsite.Short(s.Function), File: s.File, Line: s.Line}
}

func lockOf(l trace.Lock) lock { return lock{ID: l.ID, Name: l.Name, Kind: string(l.Kind)} }

func (d describer) actor(a trace.Actor) actor {
	out := actor{Goroutine: a.Goroutine, Request: a.RequestName, Inherited: a.Inherited, Stack: frames(a.Stack)}
	if a.Request.IsValid() {
		out.TraceID = a.Request.TraceID().String()
		if a.Request.IsSampled() && d.traceURLPrefix != "" {
			out.TraceURL = d.traceURLPrefix + out.TraceID
		}
	}
	return out
}

func (d describer) waiter(w trace.Waiter) waiter {
	return waiter{actor: d.actor(w.Actor), Mode: w.Mode.String(), Permits: w.Count, Start: w.Start, Wait: millis(w.Duration)}
}

func (d describer) holder(h trace.Holder) holder {
	return holder{actor: d.actor(h.Actor), Mode: h.Mode.String(), Depth: h.Depth}
}

func (d describer) stalledHolder(h trace.Holder) stalledHolder {
	out := stalledHolder{
		holder:       d.holder(h),
		Status:       h.Status,
		CurrentStack: frames(h.Now),
		Exited:       h.Exited,
		Leaked:       h.Leaked,
	}
	if h.Exited || h.Leaked {
		state := prose.HolderState{Exited: h.Exited, Leaked: h.Leaked}
		out.Explanation = "It is held by " + vocab.Who(h.Actor).Name() + state.Clause() + "."
	}
	return out
}

func (d describer) queue(c *trace.Contention, waiters, groups, hops int) queue {
	chain := c.Chain()
	out := queue{
		Lock: lockOf(c.Lock), QueueLength: c.QueueLength, SharedHolds: c.SharedHolds, Waiters: each(c.Waiters, waiters, d.waiter),
		Groups:   each(c.Groups, groups, func(g trace.Group) group { return group{d.waiter(g.Waiter), g.Size} }),
		Blocking: millis(c.Held), GaveUp: c.GaveUp, Hints: append([]string{}, vocab.Hints(c)...),
		Chain: each(chain, hops, func(next *trace.Contention) hop {
			return hop{Lock: lockOf(next.Lock), waiter: d.waiter(next.Waiters[0]), Holders: each(next.Holders, 1, d.stalledHolder)}
		}),
	}
	if c.GaveUp > 0 {
		out.Explanation = prose.Sentence(vocab.StallOf(c).String())
	}
	if len(out.Chain) == len(chain) && vocab.ChainOfContention(c).HasCause() {
		out.Chain[len(chain)-1].Cause = true
	}
	return out
}

func (d describer) contended(all []trace.Contention) []contention {
	out := make([]contention, min(len(all), maxContended))
	for i := range out {
		if c := &all[i]; i < maxFullQueues {
			out[i] = contention{d.queue(c, maxWaiters, maxGroups, maxChain), each(c.Holders, maxHolders, d.holder)}
		} else {
			out[i] = contention{d.queue(c, 1, 1, 1), each(c.Holders, 1, d.holder)}
		}
	}
	return out
}

func (d describer) wait(w *trace.Wait) *wait {
	out := &wait{
		Lock: lockOf(w.Lock), waiter: d.waiter(w.Waiter), Outcome: vocab.OutcomeOf(w.Err),
		QueueLength: w.QueueLength, Others: millis(w.Others), WakeUp: millis(w.WakeUp),
		Blame: each(vocab.Shown(w), maxBlame, func(b trace.Blame) blame { return d.blame(b, w.Start) }),
	}
	for _, b := range w.Blame[len(out.Blame):] {
		out.Others += millis(b.Share)
	}
	if depth := len(w.Chain()); depth <= vocab.MaxNested && vocab.ChainOfWait(w).HasCause() {
		b := &out.Blame[0]
		for range depth {
			b = &b.Blocked[0].Blame[0]
		}
		b.Cause = true
	}
	return out
}

func (d describer) blame(b trace.Blame, origin time.Time) blame {
	return blame{
		holder: d.holder(trace.Holder{Actor: b.Actor, Mode: b.Mode, Depth: b.Depth}),
		Offset: millis(b.Start.Sub(origin)), Duration: millis(b.End.Sub(b.Start)),
		Share: millis(b.Share), Holds: b.Holds, Queued: b.Queued, Grouped: vocab.IsGrouped(b), Group: each(b.Group, maxGroups, d.actor),
		Blocked: each(b.Blocked, vocab.MaxNested, func(own trace.Blocked) blocked {
			out := blocked{Lock: lockOf(own.Lock), waiter: d.waiter(own.Waiter), Offset: millis(own.Start.Sub(origin)), Blame: []blame{}}
			if own.By != nil {
				out.Blame = append(out.Blame, d.blame(*own.By, origin))
			}
			return out
		}),
	}
}

func (d describer) summary(s *trace.Summary) summary {
	return summary{
		actor: d.actor(trace.Actor{Request: s.Request, RequestName: s.RequestName}), Start: s.Start,
		Waits: s.Waits, Waited: millis(s.Waited), Longest: millis(s.Longest), Lock: lockOf(s.Lock), Holder: d.actor(s.Holder),
	}
}

func (d describer) deadlock(r *trace.Deadlock) deadlock {
	outlook := vocab.OutlookOf(r)
	return deadlock{
		Time:        endOf(r.Cycle[0].Waiter),
		Cancellable: outlook.Cancellable,
		Releasable:  outlook.Releasable,
		Length:      len(r.Cycle),
		Cycle:       each(r.Cycle, maxCycle, d.link),
		Explanation: prose.DeadlockOf(len(r.Cycle)) + " " + prose.Sentence(outlook.String()),
	}
}

func (d describer) link(l trace.Link) link {
	return link{
		waiter:    d.waiter(l.Waiter),
		Wants:     lockOf(l.Wants),
		Holds:     lockOf(l.Holds),
		HoldsMode: l.HoldsMode.String(),
		HeldAt:    frames(l.HeldAt),
		Queued:    l.Queued,
	}
}

func (d describer) stall(r *trace.Stall) stall {
	s := stall{Time: endOf(r.Waiters[0]), queue: d.queue(&r.Contention, maxStallWaiters, maxGroups, maxChain), Holders: each(r.Holders, maxHolders, d.stalledHolder)}
	if r.GaveUp > 0 {
		s.lastGaveUp = s.Time
	}
	return s
}

func (d describer) order(r *trace.Order) order {
	return order{
		Time:        r.Time,
		Length:      len(r.Cycle),
		Cycle:       each(r.Cycle, maxCycle, d.nesting),
		Explanation: prose.OrderRisk(len(r.Cycle)),
	}
}

func (d describer) nesting(n trace.Nesting) nesting {
	return nesting{actor: d.actor(n.Actor), Wants: lockOf(n.Inner), Holds: lockOf(n.Outer), HeldAt: frames(n.OuterAt)}
}

func endOf(w trace.Waiter) time.Time { return w.Start.Add(w.Duration) }
