package page

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// describer turns records into their JSON form. It copies, so that the page
// keeps nothing alive beyond its limits, such as what an error refers to.
type describer struct {
	traceURLPrefix string
	traced         tracedSet // empty for a record that is described as it arrives
}

func newDescriber(jaegerURL string) describer {
	u, err := url.Parse(jaegerURL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return describer{}
	}
	u.User = nil // whoever can see the page would see the password
	return describer{traceURLPrefix: strings.TrimRight(u.String(), "/") + "/trace/"}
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

func lockOf(l trace.Lock) lock {
	traits := probe.TraitsOf(l.Kind)
	return lock{ID: l.ID, Name: l.Name, Kind: string(l.Kind), ReadWrite: traits.ReadWrite, HasPermits: traits.Permits}
}

func (d describer) actor(a trace.Actor) actor {
	out := actor{Goroutine: a.Goroutine, Request: a.RequestName, Inherited: a.Inherited, Stack: frames(a.Stack)}
	if a.Request.HasTraceID() {
		out.TraceID = a.Request.TraceID().String()
		hasTrace := a.Request.IsValid() && a.Request.IsSampled() || d.traced.has(a.Request.TraceID())
		if hasTrace && d.traceURLPrefix != "" {
			out.TraceURL = d.traceURLPrefix + out.TraceID
		}
	}
	return out
}

func (d describer) waiter(w trace.Waiter) waiter {
	return waiter{
		actor:   d.actor(w.Actor),
		Mode:    w.Mode.String(),
		Permits: w.Count,
		Start:   w.Start,
		Wait:    millis(w.Duration),
	}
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
		out.Explanation = "It is held by " + fields.Who(h.Actor).Name() + state.Clause() + "."
	}
	return out
}

// queueLimits says how much of a queue is shown.
type queueLimits struct{ waiters, groups, holders, hops int }

var (
	fullQueue    = queueLimits{waiters: maxWaiters, groups: maxGroups, holders: maxHolders, hops: maxChain}
	briefQueue   = queueLimits{waiters: 1, groups: 1, holders: 1, hops: 1}
	stalledQueue = queueLimits{waiters: maxStallWaiters, groups: maxGroups, holders: maxHolders, hops: maxChain}
)

func (d describer) queue(c *trace.Contention, limits queueLimits) queue {
	chain := c.Chain()
	out := queue{
		Lock:        lockOf(c.Lock),
		QueueLength: c.QueueLength,
		SharedHolds: c.SharedHolds,
		Waiters:     each(c.Waiters, limits.waiters, d.waiter),
		Groups:      each(c.Groups, limits.groups, d.group),
		Blocking:    millis(c.Held),
		GaveUp:      c.GaveUp,
		Chain:       each(chain, limits.hops, d.hop),
		Hints:       append([]string{}, fields.Hints(c)...),
		Summary:     fields.StallOf(c).String(),
	}
	if last, _ := c.Cause(); last != nil && len(out.Chain) == len(chain) {
		out.Chain[len(chain)-1].Cause = true
	}
	return out
}

func (d describer) group(g trace.Group) group { return group{d.waiter(g.Waiter), g.Size} }

func (d describer) hop(c *trace.Contention) hop {
	return hop{Lock: lockOf(c.Lock), waiter: d.waiter(c.Waiters[0]), Holders: each(c.Holders, 1, d.stalledHolder)}
}

func (d describer) contended(all []trace.Contention) []contention {
	out := make([]contention, min(len(all), maxContended))
	for i := range out {
		limits := fullQueue
		if i >= maxFullQueues {
			limits = briefQueue
		}
		c := &all[i]
		out[i] = contention{queue: d.queue(c, limits), Holders: each(c.Holders, limits.holders, d.holder)}
	}
	return out
}

func (d describer) wait(w *trace.Wait) *wait {
	out := &wait{
		Lock:        lockOf(w.Lock),
		waiter:      d.waiter(w.Waiter),
		Outcome:     fields.OutcomeOf(w.Err),
		QueueLength: w.QueueLength,
		Blame:       each(fields.Shown(w), maxBlame, func(b trace.Blame) blame { return d.blame(b, w.Start) }),
		Others:      millis(w.Others),
		WakeUp:      millis(w.WakeUp),
	}
	for _, unlisted := range w.Blame[len(out.Blame):] {
		out.Others += millis(unlisted.Share)
	}
	depth := len(w.Chain())
	if last, _ := w.Cause(); last != nil && depth <= fields.MaxNested {
		out.markCause(depth)
	}
	return out
}

// markCause marks the holder that is so many nested waits beneath the main one.
func (w *wait) markCause(depth int) {
	b := &w.Blame[0]
	for range depth {
		b = &b.Blocked[0].Blame[0]
	}
	b.Cause = true
}

// blame gives times as offsets from origin.
func (d describer) blame(b trace.Blame, origin time.Time) blame {
	return blame{
		holder:   d.holder(trace.Holder{Actor: b.Actor, Mode: b.Mode, Depth: b.Depth}),
		Offset:   millis(b.Start.Sub(origin)),
		Duration: millis(b.End.Sub(b.Start)),
		Share:    millis(b.Share),
		Holds:    b.Holds,
		Queued:   b.Queued,
		Grouped:  fields.IsGrouped(b),
		Group:    each(b.Group, maxGroups, d.actor),
		Blocked:  each(b.Blocked, fields.MaxNested, func(own trace.Blocked) blocked { return d.blocked(own, origin) }),
	}
}

func (d describer) blocked(b trace.Blocked, origin time.Time) blocked {
	out := blocked{
		Lock:   lockOf(b.Lock),
		waiter: d.waiter(b.Waiter),
		Offset: millis(b.Start.Sub(origin)),
		Blame:  []blame{},
	}
	if b.By != nil {
		out.Blame = append(out.Blame, d.blame(*b.By, origin))
	}
	return out
}

func (d describer) summary(s *trace.Summary) summary {
	return summary{
		actor:   d.actor(trace.Actor{Request: s.Request, RequestName: s.RequestName}),
		Start:   s.Start,
		Waits:   s.Waits,
		Waited:  millis(s.Waited),
		Longest: millis(s.Longest),
		Lock:    lockOf(s.Lock),
		Holder:  d.actor(s.Holder),
	}
}

func (d describer) deadlock(r *trace.Deadlock) deadlock {
	outlook := fields.OutlookOf(r)
	kept := *r
	kept.Cycle = slices.Clone(r.Cycle[:1]) // since the whole has no bound
	return deadlock{
		Time:        endOf(r.Cycle[0].Waiter),
		Cancellable: outlook.Cancellable,
		Releasable:  outlook.Releasable,
		Length:      len(r.Cycle),
		Cycle:       each(r.Cycle, maxCycle, d.link),
		Explanation: prose.DeadlockOf(len(r.Cycle)) + " " + prose.Sentence(outlook.String()),
		hang:        &kept,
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
	reported := endOf(r.Waiters[0])
	return stall{
		Time:    reported,
		Began:   reported.Add(-max(r.Waiters[0].Duration, r.Held)),
		queue:   d.queue(&r.Contention, stalledQueue),
		Holders: each(r.Holders, stalledQueue.holders, d.stalledHolder),
		hang:    r,
	}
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
