package fields

import (
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

// This file says which tables describe each record. The functions that begin with Of give what a span
// and a log line have in common. The methods of Fields, and the lists, add what only one of them has.

// OfWait describes a wait, the holder that caused most of it, and the cause behind that.
func OfWait(w *trace.Wait) Fields {
	f := slices.Concat(ofWaiter(w.Lock, w.Waiter), waitFields.of(w))
	if len(w.Blame) > 0 {
		f = append(f, ofPastHolder(w.Blame[0])...)
	}
	return append(f, chainOfWait(w)...)
}

// ListsOfWait gives a log line what a wait's span has as children: its holders, and its chain.
func ListsOfWait(w *trace.Wait) []List {
	return []List{
		listOf(blameList, w.Blame, func(b trace.Blame) Fields { return OfBlame(b).HolderCallers(b.Stack) }),
		listOf(chainList, w.Chain(), func(b trace.Blocked) Fields { return OfBlocked(b).HolderCallers(b.By.Stack) }),
	}
}

// OfBlame describes one holder's part in a wait.
func OfBlame(b trace.Blame) Fields { return slices.Concat(blameFields.of(b), ofPastHolder(b)) }

// OfBlocked describes a holder's own wait.
func OfBlocked(b trace.Blocked) Fields {
	f := ofWaiter(b.Lock, b.Waiter).Nested()
	if b.By != nil {
		f = append(f, ofPastHolder(*b.By)...)
	}
	return f
}

// OfStep describes a hook event of a wait.
func OfStep(s trace.Step) Fields { return stepFields.of(s) }

// OfEvent describes a hook event on its own.
func OfEvent(e *trace.Event) Fields {
	return slices.Concat(lockFields.of(e.Lock), eventFields.of(e), stepFields.of(e.Step), actorFields.of(e.Actor))
}

// OfHold describes a hold.
func OfHold(h *trace.Hold) Fields {
	return slices.Concat(
		lockFields.of(h.Lock),
		accessFields.of(access{h.Lock, h.Mode, h.Count}),
		holdFields.of(h),
		actorFields.of(h.Actor),
	)
}

// OfAwait describes a wait on a condition or latch.
func OfAwait(a *trace.Await) Fields {
	f := slices.Concat(ofWaiter(a.Lock, a.Waiter), awaitFields.of(a))
	if a.Signaller.Goroutine != 0 {
		f = append(f, signallerFields.of(a.Signaller)...)
	}
	return f
}

// OfSummary describes what a trace had that got no record of its own.
func OfSummary(s *trace.Summary) Fields {
	return slices.Concat(lockFields.of(s.Lock), summaryFields.of(s), holderFields.of(s.Holder))
}

// OfStall describes a stall by its longest waiter, its first holder and the cause behind that.
// It lists the holders, and the groups of waiters, if there are several.
func OfStall(s *trace.Stall) (Fields, []List) {
	f := slices.Concat(
		OfContention(&s.Contention),
		chainOfContention(&s.Contention),
		hintFields.of(strings.Join(Hints(&s.Contention), "\n")),
		stallFields.of(s),
	)
	var lists []List
	if len(s.Holders) > 1 {
		lists = append(lists, listOf(holderList, s.Holders, OfHolder))
	}
	if s.QueueLength > 1 {
		lists = append(lists, listOf(groupList, s.Groups, func(g trace.Group) Fields { return ofGroup(s.Lock, g) }))
	}
	return f, lists
}

// ChainOfStall gives a log line the waits that a stall's span has as children.
func ChainOfStall(s *trace.Stall) List { return listOf(chainList, s.Chain(), OfContention) }

// OfContention describes one lock of a stall, by its first waiter and holder.
func OfContention(c *trace.Contention) Fields {
	first := c.Waiters[0]
	f := slices.Concat(ofWaiter(c.Lock, first), stackFields.of(first.Stack), contentionFields.of(c))
	if len(c.Holders) > 0 {
		f = append(f, OfHolder(c.Holders[0])...)
	}
	return f
}

// OfHolder describes a holder that has not released.
func OfHolder(h trace.Holder) Fields {
	return slices.Concat(holderFields.of(h.Actor), presentHolderFields.of(h)).HolderCallers(h.Stack).HolderStack(h.Now)
}

// maxCycle bounds the links that one span or log line lists.
const maxCycle = 100

// OfDeadlock describes a deadlock, seen from a wait for one of its locks, and lists its links.
func OfDeadlock(d *trace.Deadlock, wanted trace.Lock) (Fields, List) {
	f := slices.Concat(lockFields.of(wanted), cycleFields.of(len(d.Cycle)), reportFields.of(d.String()))
	return f, listOf(cycleList, d.Cycle[:min(len(d.Cycle), maxCycle)], ofLink)
}

// OfOrder describes an inversion of lock order, and lists its nestings.
func OfOrder(o *trace.Order) (Fields, List) {
	report := Fit(o.String(), MaxText)
	f := slices.Concat(lockFields.of(o.Cycle[0].Inner), cycleFields.of(len(o.Cycle)), reportFields.of(report))
	return f, listOf(cycleList, o.Cycle[:min(len(o.Cycle), maxCycle)], ofNesting)
}

// OfAlert marks the span of a "stall", a "deadlock" or an "order".
func OfAlert(problem string) Fields { return alertFields.of(problem) }

// OfRequest describes a slow request, without its parts.
func OfRequest(r *trace.Request) Fields { return slowRequestFields.of(r) }

// OfStandIn describes a span that only groups some of a request's waits, under the request's name.
func OfStandIn(request string) Fields { return standInFields.of(request) }

// OfPart describes one part of a request's time, with its cause.
func OfPart(p *trace.Part) Fields {
	return slices.Concat(causeTimeFields.of(p.Duration), requestCauseFields.of(&p.Cause), partFields.of(p))
}

// PartsOfRequest gives a log line what a request's span has as children.
func PartsOfRequest(r *trace.Request) List {
	return listOf(partList, r.Parts, func(p trace.Part) Fields { return OfPart(&p).inListOfCauses() })
}

// OfRouteSum describes a lock.requests line, and lists its causes.
func OfRouteSum(s *RouteSum) (Fields, List) {
	f := slices.Concat(routeSumFields.of(s), totalRequestFields.of(s.TotalRequests))
	return f, listOf(routeCauseList, s.Listed, func(c ListedCause) Fields {
		f := slices.Concat(causeTimeFields.of(c.Time), requestCauseFields.of(&c.Cause), listedCauseFields.of(&c))
		return f.inListOfCauses()
	})
}

// inListOfCauses takes from the names what they all begin with, which would be a third of the list's bytes.
func (f Fields) inListOfCauses() Fields {
	for i := range f {
		f[i].Key = attribute.Key(strings.TrimPrefix(string(f[i].Key), "lock.cause."))
	}
	return f
}

// OfSum describes a lock.contention line, and lists its holders, its causes and its slowest waits.
func OfSum(s *Sum) (Fields, []List) {
	return slices.Concat(sumFields.of(s), totalFields.of(s.TotalWaits)), []List{
		listOf(holderList, s.Sites, ofSite),
		listOf(causeList, s.PassedOn, passedOnFields.of),
		listOf(slowestList, s.Slowest, slowWaitFields.of),
	}
}

// OfEnd describes the line that follows the last sums.
func OfEnd(totalWaits, totalRequests int64) Fields {
	return slices.Concat(totalFields.of(totalWaits), totalRequestFields.of(totalRequests))
}

// OfLoss describes what was dropped for one reason.
func OfLoss(l trace.Loss) Fields { return lossFields.of(l) }

// OfNotice describes a remark about the set-up.
func OfNotice(remark string) Fields { return reportFields.of(remark) }

func ofWaiter(l trace.Lock, w trace.Waiter) Fields {
	return slices.Concat(
		lockFields.of(l),
		accessFields.of(access{l, w.Mode, w.Count}),
		waiterFields.of(w),
		actorFields.of(w.Actor),
	)
}

func ofPastHolder(b trace.Blame) Fields {
	return slices.Concat(holderFields.of(b.Actor), pastHolderFields.of(b))
}

func ofGroup(l trace.Lock, g trace.Group) Fields {
	return slices.Concat(
		groupFields.of(g),
		waiterFields.of(g.Waiter),
		accessFields.of(access{l, g.Mode, g.Count}),
		actorFields.of(g.Actor),
		requestFields.of(g.Request),
		stackFields.of(g.Stack),
	)
}

func ofLink(l trace.Link) Fields {
	return slices.Concat(
		ofWaiter(l.Wants, l.Waiter),
		heldFields.of(heldLock{l.Holds, l.HeldAt}),
		linkFields.of(l),
		requestFields.of(l.Request),
		stackFields.of(l.Stack),
	)
}

func ofNesting(n trace.Nesting) Fields {
	return slices.Concat(
		lockFields.of(n.Inner),
		actorFields.of(n.Actor),
		heldFields.of(heldLock{n.Outer, n.OuterAt}),
		requestFields.of(n.Request),
		stackFields.of(n.Stack),
	)
}

func ofSite(s trace.SiteTally) Fields {
	holder := trace.Actor{Stack: []trace.Site{s.Site}}
	return slices.Concat(holderFields.of(holder), siteFields.of(s))
}

// Request adds trace_id and span_id.
func (f Fields) Request(span oteltrace.SpanContext) Fields {
	return append(f, requestFields.of(span)...)
}

// Start adds lock.start.
func (f Fields) Start(t time.Time) Fields { return append(f, startFields.of(t)...) }

// LockName adds lock.name.
func (f Fields) LockName(l trace.Lock) Fields { return append(f, Name.String(l.Name)) }

// Stack adds code.stacktrace.
func (f Fields) Stack(stack []trace.Site) Fields { return append(f, stackFields.of(stack)...) }

// Callers adds lock.callers.
func (f Fields) Callers(stack []trace.Site) Fields { return append(f, callerFields.of(stack)...) }

// HolderStack adds lock.holder.stacktrace.
func (f Fields) HolderStack(stack []trace.Site) Fields {
	return append(f, holderStackFields.of(stack)...)
}

// HolderCallers adds lock.holder.callers.
func (f Fields) HolderCallers(stack []trace.Site) Fields {
	return append(f, holderCallerFields.of(stack)...)
}

// Nested adds lock.nested.
func (f Fields) Nested() Fields { return append(f, nestedFields.of(true)...) }

// Summed adds lock.summed.
func (f Fields) Summed() Fields { return append(f, summedFields.of(true)...) }

// Hint adds lock.hint.
func (f Fields) Hint(advice string) Fields { return append(f, hintFields.of(advice)...) }
