package logs

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// This file has what the console says of each record.

func lasting(d time.Duration) string { return prose.Duration(fields.Milliseconds(d)) }

func count[N int | int64](n N, noun string) string { return prose.Count(int64(n), noun) }

func traceOf(request oteltrace.SpanContext) string { return "trace_id=" + request.TraceID().String() }

// who returns "shop.Restock (shop.go:42) in POST /restock".
func who(a trace.Actor) string { return fields.Who(a).String() }

// wanted returns what w wants of l.
func wanted(l trace.Lock, w trace.Waiter) prose.Wanted {
	return prose.Wanted{Lock: l.Name, Kind: string(l.Kind), Shared: w.Mode == aqs.Shared, Permits: w.Count}
}

// wanting returns `for "stock"`, or what suits the kind of lock better.
func wanting(l trace.Lock, w trace.Waiter) string { return wanted(l, w).AfterWaits() }

func ending(err error) string {
	if err == nil {
		return ""
	}
	return " and gave up (" + fields.OutcomeOf(err) + ")"
}

func (s *speech) wait(w *trace.Wait) {
	s.say("%s waited %s %s%s.", who(w.Actor), lasting(w.Duration), wanting(w.Lock, w.Waiter), ending(w.Err))
	switch {
	case fields.ShortOfCPU(w.WakeUp, w.Duration, 1):
		s.say("%s", prose.CPUShortage(lasting(w.WakeUp)+" of that"))
		if len(w.Blame) > 0 && matters(w.Blame[0], w) {
			s.add(held(w) + ".")
		}
	case len(w.Blame) > 0:
		s.say("%s.", held(w))
	default:
		s.say("Its holder is not known.")
	}
}

// matters reports whether a holder caused enough of a wait to be worth a mention.
func matters(b trace.Blame, w *trace.Wait) bool { return b.Share > w.Duration/10 }

// held names the main holder, what that was waiting for, and the next holder if it matters.
func held(w *trace.Wait) string {
	text := mainHolder(w)
	cause, cycle := w.Cause()
	last := &w.Blame[0]
	for _, b := range w.Chain() {
		if b.Lock.ID == w.Lock.ID && cycle {
			break
		}
		text += fmt.Sprintf(", which was waiting %s, held by %s", wanting(b.Lock, b.Waiter), who(b.By.Actor))
		text += prose.Reentered(b.By.Depth)
		last = b.By
	}
	text += doing(last)
	switch {
	case cause != nil:
		return text + ": that is the cause"
	case cycle:
		return text + ": a cycle"
	}
	return text + secondHolder(w)
}

// mainHolder returns "It was held by shop.Restock (shop.go:42)", with its share unless that is nearly all.
func mainHolder(w *trace.Wait) string {
	main := w.Blame[0]
	traits := probe.TraitsOf(w.Lock.Kind)
	text := "It was held by " + who(main.Actor)
	switch {
	case main.Queued:
		text = "It was behind the writer " + who(main.Actor)
	case len(main.Group) > 0 && main.Holds > 1 && traits.MayBeHandedOver():
		text += " and " + prose.Number(int64(main.Holds-1)) + " more like it"
	case fields.IsGrouped(main) && main.Holds > 1:
		text = fmt.Sprintf("It was held %s by %s", count(main.Holds, "time"), main.Site())
	case main.Mode == aqs.Shared && traits.ReadWrite:
		text = "It was being read by " + who(main.Actor)
	}
	if main.Share < w.Duration*9/10 {
		text += " for " + lasting(main.Share)
	}
	return text + prose.Reentered(main.Depth)
}

// secondHolder returns ", and held by shop.Audit (shop.go:7) for 20 ms", or "".
func secondHolder(w *trace.Wait) string {
	if len(w.Blame) < 2 || !matters(w.Blame[1], w) {
		return ""
	}
	first, second := w.Blame[0], w.Blame[1]
	if who(second.Actor) == who(first.Actor) {
		return ", and again for " + lasting(second.Share)
	}
	return fmt.Sprintf(", and held by %s for %s", who(second.Actor), lasting(second.Share))
}

// doing returns ", which was in billing.(*Client).Post, IO wait". That is the outermost call that the
// holder had made, apart from its own closures and whatever merely ran those for it.
func doing(b *trace.Blame) string {
	if len(b.Activity) == 0 {
		return ""
	}
	holder := b.Activity[len(b.Activity)-1].Function
	isOwn := func(s trace.Site) bool { return s.Function == holder || strings.HasPrefix(s.Function, holder+".") }
	beyondOwn := b.Activity[:slices.IndexFunc(b.Activity, isOwn)]
	for i, call := range slices.Backward(beyondOwn) {
		if i == 0 || !onlyRunsOthers(call) {
			return fmt.Sprintf(", which was in %s, %s", callsite.Short(call.Function), b.Status)
		}
	}
	return ", which was in its own code, " + b.Status
}

func onlyRunsOthers(call trace.Site) bool {
	return callsite.Frame(call).Plumbing() || strings.HasPrefix(call.Function, "golang.org/x/sync/")
}

func (s *speech) hold(h *trace.Hold) {
	atLeast := ""
	if h.LowerBound {
		atLeast = "at least "
	}
	s.say("%s held %q for %s%s%s.", who(h.Actor), h.Lock.Name, atLeast, lasting(h.Duration), prose.Reentered(h.Depth))
	if h.WaitersBlocked > 0 {
		s.say("That delayed %s by %s in all.", count(h.WaitersBlocked, "goroutine"), lasting(h.DelayCaused))
	}
}

func (s *speech) await(a *trace.Await) {
	s.say("%s waited %s for a signal from %q%s.", who(a.Actor), lasting(a.Duration), a.Lock.Name, ending(a.Err))
	if a.Signaller.Goroutine != 0 {
		s.say("It came from %s.", who(a.Signaller))
	}
}

func (s *speech) summary(r *trace.Summary) {
	var parts []string
	if r.Waits > 0 {
		parts = append(parts, count(r.Waits, "wait"))
	}
	if r.Holds > 0 {
		parts = append(parts, count(r.Holds, "hold"))
	}
	if r.Awaits > 0 {
		parts = append(parts, count(r.Awaits, "await"))
	}
	s.say("%s had %s that have no lines of their own.", cmp.Or(r.RequestName, "A request"), strings.Join(parts, " and "))
	if r.Waits > 0 {
		s.say("The waits took %s in all. The longest was %s, for %q, behind %s.",
			lasting(r.Waited), lasting(r.Longest), r.Lock.Name, who(r.Holder))
	}
}

func (s *speech) event(e *trace.Event) {
	var result string
	switch {
	case e.Hook == "tryAcquire" && e.OK:
		result = " succeeded"
	case e.Hook == "tryAcquire":
		result = " failed"
	case e.Depth > 1:
		result = fmt.Sprint(" to depth ", e.Depth)
	}
	s.say("goroutine %d, %q, %s: %s%s", e.Goroutine, e.Lock.Name, e.Mode, e.Hook, result)
}

func (s *speech) stall(r *trace.Stall) {
	first := r.Waiters[0]
	s.say("%s has waited %s %s.", who(first.Actor), lasting(first.Duration), wanting(r.Lock, first))
	if r.QueueLength > 1 || r.GaveUp > 0 {
		s.add(prose.Sentence(fields.StallOf(&r.Contention).String()))
	}
	s.holders("It", &r.Contention)
	for _, c := range r.Chain() {
		s.holders(strconv.Quote(c.Lock.Name), c)
	}
	for _, hint := range fields.Hints(&r.Contention) {
		s.say("%s", hint)
	}
}

// holders says who holds c now. The sentences begin with lock.
func (s *speech) holders(lock string, c *trace.Contention) {
	const shown = 3
	switch {
	case len(c.Holders) == 0 && c.SharedHolds > 0:
		s.say("%s has %s, by goroutines that are not known.", lock, count(c.SharedHolds, "shared hold"))
	case len(c.Holders) == 0:
		s.say("%s has no known holder.", lock)
	}
	lead := lock + " is held by "
	for _, h := range c.Holders[:min(len(c.Holders), shown)] {
		s.holder(lead+who(h.Actor)+prose.Reentered(h.Depth), h)
		lead = lock + " is also held by "
	}
	if more := len(c.Holders) - shown; more > 0 {
		s.say("It has %s.", count(more, "other holder"))
	}
}

func (s *speech) holder(lead string, h trace.Holder) {
	state := prose.HolderState{Exited: h.Exited, Leaked: h.Leaked, Status: h.Status}
	switch {
	case h.Exited || h.Leaked:
		s.say("%s%s.", lead, state.Clause())
	case h.Blocked != nil:
		s.say("%s, which is waiting %s.", lead, wanting(h.Blocked.Lock, h.Blocked.Waiters[0]))
	case h.Status != "":
		s.say("%s%s:", lead, state.Clause())
		s.stack(h.Now)
	default:
		s.say("%s.", lead)
	}
}

// deadlock says what [trace.Deadlock.String] does, and adds each link's request and manner of waiting.
func (s *speech) deadlock(d *trace.Deadlock) {
	var cycle prose.Deadlock
	for _, l := range d.Cycle {
		cycle = append(cycle, prose.Link{
			Goroutine: l.Goroutine,
			Holds:     l.Holds.Name,
			HeldAt:    trace.Actor{Stack: l.HeldAt}.Site().String(),
			Queued:    l.Queued,
			Wants:     wanted(l.Wants, l.Waiter),
			WantsAt:   who(l.Actor),
		})
	}
	s.say("%s", prose.DeadlockOf(len(cycle)))
	for _, clause := range cycle.Clauses() {
		s.say("%s", prose.Sentence(clause))
	}
	s.say("%s", prose.Sentence(fields.OutlookOf(d).String()))
}

func (s *speech) order(o *trace.Order) {
	s.say("This order of locking could deadlock: %s.", fields.Fit(o.String(), fields.MaxText))
}

func (s *speech) contention(c *fields.Sum) {
	s.say("%q had %s in %s, which took %s in all.",
		c.Name, count(c.Count, "wait"), lasting(c.Interval), lasting(c.Waited))
	if c.Count > 1 {
		s.say("Half took up to %s, 99%% up to %s, and the longest %s.",
			lasting(c.P50), lasting(c.P99), lasting(c.Longest))
	}
	if c.Cancellations > 0 {
		s.add(prose.Number(c.Cancellations) + " gave up.")
	}
	if fields.ShortOfCPU(c.WakeUp, c.Waited, c.Count) {
		s.say("%s", prose.CPUShortage(prose.ShareOfDelay(float64(c.WakeUp), float64(c.Waited))))
	}
	s.culprits(c)
	if len(c.Slowest) > 0 {
		s.add("Slowest: " + traceOf(c.Slowest[0].Request))
	}
}

// culprits names the two main holders of a sum, and the main cause behind any holder, if they matter.
func (s *speech) culprits(c *fields.Sum) {
	// Readers that overlap each claim the whole of a delay, so claims are scaled to the time behind holders.
	claimed := c.Others
	for _, site := range c.Sites {
		claimed += site.DelayCaused
	}
	behindHolders := c.Waited - c.WakeUp
	scale := float64(behindHolders) / float64(max(claimed, behindHolders, 1))
	share := func(delay time.Duration) (percent string, matters bool) {
		part, whole := scale*float64(delay), float64(c.Waited)
		return prose.Percent(part, whole), part >= whole/20
	}

	var holders []string
	for _, site := range c.Sites[:min(len(c.Sites), 2)] {
		if percent, matters := share(site.DelayCaused); matters {
			holders = append(holders, percent+" was behind "+site.Site.String())
		}
	}
	if len(holders) > 0 {
		s.say("Of that time, %s.", strings.Join(holders, " and "))
	}
	if len(c.PassedOn) == 0 {
		return
	}
	p := c.PassedOn[0]
	if percent, matters := share(p.DelayCaused); matters {
		s.say("For %s, %s was itself waiting, because %s held %q.", percent, callsite.Short(p.Via), p.Site, p.Lock)
	}
}

func (s *speech) loss(l trace.Loss) {
	lost := fmt.Sprintf("Lost %s (%s)", count(l.Count, "record"), l.Reason)
	if l.Cause == "" {
		s.say("%s.", lost)
	} else {
		s.say("%s: %s", lost, l.Cause)
	}
}
