package page

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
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
	return frame{Function: s.Function, File: s.File, Line: s.Line}
}

func lockOf(l trace.Lock) lock { return lock{ID: l.ID, Name: l.Name, Kind: string(l.Kind)} }

func (d describer) actor(a trace.Actor) actor {
	out := actor{Goroutine: a.Goroutine, Stack: frames(a.Stack)}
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

func (d describer) queue(c trace.Contention, waiters int) queue {
	return queue{Lock: lockOf(c.Lock), QueueLength: c.QueueLength, SharedHolds: c.SharedHolds, Waiters: each(c.Waiters, waiters, d.waiter)}
}

func (d describer) contended(all []trace.Contention) []contention {
	out := make([]contention, min(len(all), maxContended))
	for i := range out {
		waiters, holders := maxWaiters, maxHolders
		if i >= maxFullQueues {
			waiters, holders = 1, 1
		}
		out[i] = contention{d.queue(all[i], waiters), each(all[i].Holders, holders, d.holder)}
	}
	return out
}

func (d describer) wait(w *trace.Wait) *wait {
	out := &wait{
		Lock: lockOf(w.Lock), waiter: d.waiter(w.Waiter), Outcome: vocab.OutcomeOf(w.Err),
		QueueLength: w.QueueLength, Others: millis(w.Others), WakeUp: millis(w.WakeUp),
	}
	out.Blame = each(w.Blame, maxBlame, func(b trace.Blame) blame {
		return blame{
			holder: d.holder(trace.Holder{Actor: b.Actor, Mode: b.Mode, Depth: b.Depth}),
			Offset: millis(b.Start.Sub(w.Start)), Duration: millis(b.End.Sub(b.Start)),
			Share: millis(b.Share), Holds: b.Holds, Queued: b.Queued,
		}
	})
	for _, b := range w.Blame[len(out.Blame):] {
		out.Others += millis(b.Share)
	}
	return out
}

func (d describer) deadlock(r *trace.Deadlock) deadlock {
	return deadlock{
		Time: endOf(r.Cycle[0].Waiter), Length: len(r.Cycle),
		Cancellable: slices.ContainsFunc(r.Cycle, func(l trace.Link) bool { return l.Cancellable }),
		Releasable: slices.ContainsFunc(r.Cycle, func(l trace.Link) bool {
			return l.Holds.Kind != aqs.KindReentrantLock && l.Holds.Kind != aqs.KindReentrantRWLock
		}),
		Cycle: each(r.Cycle, maxCycle, func(l trace.Link) link {
			return link{
				waiter: d.waiter(l.Waiter), Wants: lockOf(l.Wants), Holds: lockOf(l.Holds),
				HoldsMode: l.HoldsMode.String(), HeldAt: frames(l.HeldAt), Queued: l.Queued,
			}
		}),
	}
}

func (d describer) stall(r *trace.Stall) stall {
	return stall{
		Time: endOf(r.Waiters[0]), queue: d.queue(r.Contention, maxStallWaiters),
		Holders: each(r.Holders, maxHolders, func(h trace.Holder) stalledHolder {
			return stalledHolder{holder: d.holder(h), Status: h.Status, CurrentStack: frames(h.Now), Exited: h.Exited}
		}),
	}
}

func (d describer) order(r *trace.Order) order {
	return order{Time: r.Time, Length: len(r.Cycle), Cycle: each(r.Cycle, maxCycle, func(n trace.Nesting) nesting {
		return nesting{actor: d.actor(n.Actor), Wants: lockOf(n.Inner), Holds: lockOf(n.Outer), HeldAt: frames(n.OuterAt)}
	})}
}

func endOf(w trace.Waiter) time.Time { return w.Start.Add(w.Duration) }
