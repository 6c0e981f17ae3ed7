package logs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

func lasting(d time.Duration) string { return prose.Duration(vocab.Milliseconds(d)) }

func count[N int | int64](n N, noun string) string { return prose.Count(int64(n), noun) }

func traceOf(request oteltrace.SpanContext) string { return "trace_id=" + request.TraceID().String() }

// who returns "shop.Restock (shop.go:42) in POST /restock".
func who(a trace.Actor) string {
	name := cmp.Or(a.Site().String(), vocab.Who(a))
	if a.RequestName != "" {
		name += " in " + a.RequestName
	}
	return name
}

// wanting returns `for "stock"`, or what suits the kind of lock better.
func wanting(l trace.Lock, w trace.Waiter) string {
	switch {
	case l.Kind == aqs.KindSemaphore || l.Kind == aqs.KindGate:
		return fmt.Sprintf("for %s of %q", count(w.Count, "permit"), l.Name)
	case w.Mode == aqs.Shared && (l.Kind == aqs.KindRWMutex || l.Kind == aqs.KindReentrantRWLock):
		return fmt.Sprintf("to read %q", l.Name)
	}
	return fmt.Sprintf("for %q", l.Name)
}

func ending(err error) string {
	if err == nil {
		return ""
	}
	return " and gave up (" + vocab.OutcomeOf(err) + ")"
}

func (s *speech) wait(w *trace.Wait) {
	s.say("%s waited %s %s%s.", who(w.Actor), lasting(w.Duration), wanting(w.Lock, w.Waiter), ending(w.Err))
	switch {
	case shortOfCPU(w.WakeUp, w.Duration):
		s.say("The process is short of CPU: for %s of that the lock was free, and a woken waiter had yet to run.", lasting(w.WakeUp))
		if len(w.Blame) > 0 && w.Blame[0].Share > w.Duration/10 {
			s.add(held(w) + ".")
		}
	case len(w.Blame) > 0:
		s.say("%s.", held(w))
	default:
		s.say("Its holder is not known.")
	}
}

// held names the main holder, what that was waiting for, and the next holder if it matters.
func held(w *trace.Wait) string {
	main := w.Blame[0]
	text := "It was held by " + who(main.Actor)
	switch {
	case main.Queued:
		text = "It was behind the writer " + who(main.Actor)
	case len(main.Group) > 0 && main.Holds > 1 && (w.Lock.Kind == aqs.KindPool || w.Lock.Kind == aqs.KindGate):
		text += " and " + prose.Number(int64(main.Holds-1)) + " more like it"
	case vocab.IsGrouped(main) && main.Holds > 1:
		text = fmt.Sprintf("It was held %s by %s", count(main.Holds, "time"), main.Site())
	case main.Mode == aqs.Shared && (w.Lock.Kind == aqs.KindRWMutex || w.Lock.Kind == aqs.KindReentrantRWLock):
		text = "It was being read by " + who(main.Actor)
	}
	if main.Share < w.Duration*9/10 {
		text += " for " + lasting(main.Share)
	}
	links, last := vocab.ChainOfWait(w), &main
	for _, b := range w.Chain() {
		if b.Lock.ID == w.Lock.ID && links.IsCycle() {
			break
		}
		text += fmt.Sprintf(", which was waiting %s, held by %s", wanting(b.Lock, b.Waiter), who(b.By.Actor))
		last = b.By
	}
	text += doing(last)
	switch {
	case links.HasCause():
		return text + ": that is the cause"
	case links.IsCycle():
		return text + ": a cycle"
	case len(w.Blame) == 1 || w.Blame[1].Share <= w.Duration/10:
		return text
	case who(w.Blame[1].Actor) == who(main.Actor):
		return text + ", and again for " + lasting(w.Blame[1].Share)
	}
	return fmt.Sprintf("%s, and held by %s for %s", text, who(w.Blame[1].Actor), lasting(w.Blame[1].Share))
}

// doing returns ", which was in billing.(*Client).Post, IO wait": the call that the holder had
// made, beyond its own closures and whatever merely ran those or a flight for it.
func doing(b *trace.Blame) string {
	if len(b.Activity) == 0 {
		return ""
	}
	holder := b.Activity[len(b.Activity)-1].Function
	own := slices.IndexFunc(b.Activity, func(s trace.Site) bool { return strings.HasPrefix(s.Function+".", holder+".") })
	for i, call := range slices.Backward(b.Activity[:own]) {
		if i == 0 || !callsite.Frame(call).Plumbing() && !strings.HasPrefix(call.Function, "golang.org/x/sync/") {
			return fmt.Sprintf(", which was in %s, %s", callsite.Short(call.Function), b.Status)
		}
	}
	return ", which was in its own code, " + b.Status
}

func (s *speech) hold(h *trace.Hold) {
	atLeast := ""
	if h.LowerBound {
		atLeast = "at least "
	}
	s.say("%s held %q for %s%s.", who(h.Actor), h.Lock.Name, atLeast, lasting(h.Duration))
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
	for i, n := range []int{r.Waits, r.Holds, r.Awaits} {
		if n > 0 {
			parts = append(parts, count(n, []string{"wait", "hold", "await"}[i]))
		}
	}
	s.say("%s had %s that have no lines of their own.", cmp.Or(r.RequestName, "A request"), strings.Join(parts, " and "))
	if r.Waits > 0 {
		s.say("The waits took %s in all. The longest was %s, for %q, behind %s.", lasting(r.Waited), lasting(r.Longest), r.Lock.Name, who(r.Holder))
	}
}

func (s *speech) event(e *trace.Event) {
	result := ""
	if e.Hook == "tryAcquire" {
		result = map[bool]string{true: " succeeded", false: " failed"}[e.OK]
	} else if e.Depth > 1 {
		result = fmt.Sprint(" to depth ", e.Depth)
	}
	s.say("goroutine %d, %q, %s: %s%s", e.Goroutine, e.Lock.Name, e.Mode, e.Hook, result)
}

func (s *speech) stall(r *trace.Stall) {
	first := r.Waiters[0]
	s.say("%s has waited %s %s.", who(first.Actor), lasting(first.Duration), wanting(r.Lock, first))
	if r.QueueLength > 1 {
		s.add(fmt.Sprintf("%s are waiting.", count(r.QueueLength, "goroutine")))
	}
	if r.GaveUp > 0 {
		s.add(fmt.Sprintf("The lock has been blocking others for %s, and %s gave up.", lasting(r.Held), count(r.GaveUp, "waiter")))
	}
	s.holders("It", &r.Contention)
	for _, c := range r.Chain() {
		s.holders(fmt.Sprintf("%q", c.Lock.Name), c)
	}
	for _, hint := range hints.For(&r.Contention) {
		s.say("%s", hint)
	}
}

func (s *speech) holders(lock string, c *trace.Contention) {
	const shown = 3
	switch {
	case len(c.Holders) > 0:
	case c.SharedHolds > 0:
		s.say("%s has %s, by goroutines that are not known.", lock, count(c.SharedHolds, "shared hold"))
	default:
		s.say("%s has no known holder.", lock)
	}
	for i, h := range c.Holders[:min(len(c.Holders), shown)] {
		lead := lock + " is held by " + who(h.Actor)
		if i > 0 {
			lead = lock + " is also held by " + who(h.Actor)
		}
		switch {
		case h.Exited:
			s.say("%s, whose goroutine ended without releasing it.", lead)
		case h.Leaked:
			s.say("%s, which returned without releasing it.", lead)
		case h.Blocked != nil:
			s.say("%s, which is waiting %s.", lead, wanting(h.Blocked.Lock, h.Blocked.Waiters[0]))
		case h.Status != "":
			s.say("%s, which is now in [%s]:", lead, h.Status)
			s.stack(h.Now)
		default:
			s.say("%s.", lead)
		}
	}
	if more := len(c.Holders) - shown; more > 0 {
		s.say("It has %s.", count(more, "other holder"))
	}
}

func (s *speech) deadlock(d *trace.Deadlock) {
	const shown = 16
	if len(d.Cycle) == 1 {
		s.say("A goroutine is waiting for itself.")
	} else {
		s.say("%s are waiting for each other.", count(len(d.Cycle), "goroutine"))
	}
	for _, l := range d.Cycle[:min(len(d.Cycle), shown)] {
		has := "holds"
		if l.Queued {
			has = "is queued ahead of readers for"
		}
		s.say("Goroutine %d %s %q, and waits %s at %s.", l.Goroutine, has, l.Holds.Name, wanting(l.Wants, l.Waiter), who(l.Actor))
		if len(l.HeldAt) > 0 {
			s.add(fmt.Sprintf("It acquired at %s.", l.HeldAt[0]))
		}
	}
	if more := len(d.Cycle) - shown; more > 0 {
		s.say("And so on for %d more.", more)
	}
	// The last clause says what could still end it.
	text := d.String()
	outlook := text[strings.LastIndex(text, "; ")+2:]
	s.say("%s%s.", strings.ToUpper(outlook[:1]), outlook[1:])
}

func (s *speech) order(o *trace.Order) {
	s.say("This order of locking could deadlock: %s.", vocab.Fit(o.String(), vocab.MaxText))
}

func (s *speech) contention(c *sum, passed []passedDelay) {
	s.say("%q had %s in %s, which took %s in all.", c.lock, count(c.waits, "wait"), lasting(c.end.Sub(c.start)), lasting(c.waited))
	if c.waits > 1 {
		s.say("Half took up to %s, 99%% up to %s, and the longest %s.", lasting(c.percentile(50)), lasting(c.percentile(99)), lasting(c.longest))
	}
	if c.gaveUp > 0 {
		s.add(prose.Number(c.gaveUp) + " gave up.")
	}
	if c.shortOfCPU() {
		s.say("The process is short of CPU: for %s of the delay the lock was free, and a woken waiter had yet to run.",
			prose.Percent(float64(c.wakeUp), float64(c.waited)))
	}
	// Readers that overlap each claim the whole of a delay.
	claimed := c.otherSites
	for _, site := range c.sites {
		claimed += site.DelayCaused
	}
	scale := float64(c.waited-c.wakeUp) / float64(max(claimed, c.waited-c.wakeUp, 1))
	var holders []string
	for _, site := range c.sites[:min(len(c.sites), 2)] {
		if share := scale * float64(site.DelayCaused); share >= float64(c.waited)/20 {
			holders = append(holders, prose.Percent(share, float64(c.waited))+" was behind "+site.Site.String())
		}
	}
	if len(holders) > 0 {
		s.say("Of that time, %s.", strings.Join(holders, " and "))
	}
	if len(passed) > 0 && scale*float64(passed[0].delay) >= float64(c.waited)/20 {
		p := passed[0]
		s.say("For %s, %s was itself waiting, because %s held %q.",
			prose.Percent(scale*float64(p.delay), float64(c.waited)), callsite.Short(p.holder), p.cause, p.lock)
	}
	if len(c.slowest) > 0 {
		s.add("Slowest: " + traceOf(c.slowest[0].request))
	}
}

func (s *speech) loss(l trace.Loss) {
	if lost := fmt.Sprintf("Lost %s (%s)", count(l.Count, "record"), l.Reason); l.Cause == "" {
		s.say("%s.", lost)
	} else {
		s.say("%s: %s", lost, l.Cause)
	}
}
