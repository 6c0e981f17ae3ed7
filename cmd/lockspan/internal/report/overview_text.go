package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/prose"
)

// This file has the overview as text for a person.

func (o *overview) print(p *printer) {
	switch {
	case o.Base != nil:
		o.Base.print(p)
	case o.hasRequests:
		o.printFromRequests(p)
	default:
		o.printFromLocks(p)
	}
	if o.FailOver != nil {
		o.FailOver.print(p)
	}
	p.blank()
	o.printNotes(p)
}

func (o *overview) printNotes(p *printer) {
	if o.Base != nil {
		for _, note := range o.Base.Notes {
			p.paragraph(note)
		}
		p.paragraph("Base: " + o.Base.Input.String())
		p.paragraph("New log: " + o.Input.String())
		return
	}
	if o.hasRequests && len(o.Partial) > 0 {
		p.paragraph(whyPartial("The totals", o.Partial))
	}
	for _, note := range o.Notes {
		p.paragraph(note)
	}
	p.paragraph(o.Input.String())
}

// printFromRequests weighs everything by the time of slow requests. The locks follow, since they also
// have the waits of quick requests, and of none.
func (o *overview) printFromRequests(p *printer) {
	o.printVerdict(p)
	o.printSlowRoutes(p)
	o.printQuickRoutes(p)
	o.printSlowest(p)
	if o.wanted != "" {
		return
	}
	if o.all().Waits > 0 {
		p.heading("For locks and pools, " + o.totals())
	}
	if o.negligible() && float64(o.all().Waited.duration()) < float64(o.judged.SlowTime)/100 {
		o.hangs.print(p) // but no tables, which would only distract from the slow requests
		return
	}
	felt, background := o.splitCauses()
	o.printCauses(p, "Code that requests waited for at locks and pools, slow or not", felt)
	o.printCauses(p, "Waits that no request felt", background)
	o.printVictims(p)
	o.printLocks(p)
	o.hangs.print(p)
}

// splitCauses leaves out the moments for which any program's goroutines meet at a lock.
func (o *overview) splitCauses() (felt, background []*causeRow) {
	const noticeable millis = 10
	for _, c := range o.allCauses {
		switch {
		case !c.Background:
			felt = append(felt, c)
		case c.Delay >= noticeable:
			background = append(background, c)
		}
	}
	return felt[:min(len(felt), o.top)], background[:min(len(background), o.top)]
}

// printFromLocks is for a program that serves no requests, and for an older release's log.
func (o *overview) printFromLocks(p *printer) {
	if verdict := o.verdict(); verdict != "" {
		p.paragraph(verdict)
	}
	p.paragraph(o.totals())
	if len(o.Partial) > 0 {
		p.paragraph(whyPartial("The totals", o.Partial))
	}
	p.paragraph("The log counts no requests, so it cannot say whether any was slow, or how much this waiting mattered. " +
		"Nor does it show other causes, such as channels, the network or CPU.")
	o.printCauses(p, "Code that causes the waiting", o.Causes)
	o.printVictims(p)
	o.printLocks(p)
	o.printRequests(p)
	o.hangs.print(p)
}

func (o *overview) atLeast() string {
	if len(o.Partial) > 0 {
		return "at least "
	}
	return ""
}

func (o *overview) share(part millis) string {
	return prose.Percent(float64(part), float64(o.all().Waited))
}

// verdict names the thing to fix, unless more of the waiting may be due to something else.
func (o *overview) verdict() string {
	all := o.all()
	deadlock := o.lastingDeadlock()
	switch {
	case deadlock != "":
		return "Fix first: " + deadlock + "."
	case all.Waited == 0:
		return ""
	case o.negligible():
		return fmt.Sprintf("Locks and pools explain little here: %s%s of waiting in %s, and the longest wait took %s.",
			o.atLeast(), all.Waited, o.length(), all.Longest)
	case o.ShortOfCPU:
		return shortOfCPU(all)
	case all.WakeUp > all.Waited/2:
		return "No holder stands out: " + o.share(all.WakeUp) +
			" of the waiting was the hand-over from one goroutine to the next."
	case len(o.Causes) == 0 || o.unexplained > o.Causes[0].Delay:
		return "The log does not say who caused " + o.share(o.unexplained) + " of the waiting."
	}
	c := o.Causes[0]
	if c.Flight {
		return fmt.Sprintf("Fix first: %s is slow. Others waited %s%s for it. %s",
			c.sharedCall(), o.atLeast(), c.Delay, flightRemark)
	}
	return fmt.Sprintf("Fix first: %s caused %s%s of waiting by %s.%s",
		prose.Site(c.Function, c.Site), o.atLeast(), c.Delay, holding(c.Lock), o.caveat(c))
}

// negligible reports whether the waiting is too little to have slowed the service. A long quiet
// time does not excuse one slow wait or one bad burst, and a log that has lost waits proves nothing.
func (o *overview) negligible() bool {
	const noticeable millis = 50
	hung := slices.ContainsFunc(o.Hangs, func(h *hang) bool { return h.Kind != "order" })
	lost := o.coverage.hasLostWaits() || len(o.Input.losses()) > 0
	little := o.all().Waited < o.length()/100 && o.mostInALine < noticeable
	return little && !hung && !lost
}

// caveat tells of a hang that may be why c's lock was slow. An aqs.Semaphore's leaked
// permits, for one, make a queue that is blamed on whoever has the others.
func (o *overview) caveat(c *causeRow) string {
	for _, h := range o.Hangs {
		if h.Lock != c.Lock {
			continue
		}
		if h.Kind == "deadlock" {
			return " That lock was in a deadlock for a time."
		}
		for _, w := range append([]*who{h.Holder}, h.Others...) {
			isOther := w != nil && w.Function != "" && w.Function != c.Function
			if isOther && (w.Leaked || w.Exited) {
				leaked := prose.HolderState{Leaked: true}
				return " But look at " + prose.Site(w.Function, w.Site) + " too" + leaked.Clause() + "."
			}
		}
	}
	return ""
}

// lastingDeadlock describes the first that the log does not show to end, or returns "".
func (o *overview) lastingDeadlock() string {
	i := slices.IndexFunc(o.Hangs, func(h *hang) bool { return h.Kind == "deadlock" && o.costs.lasts(h.queue) })
	if i < 0 {
		return ""
	}
	lock := o.Hangs[i].Lock
	for _, c := range o.Causes {
		if c.Unfinished && c.Lock == lock {
			return fmt.Sprintf("%s is in a deadlock, %s", prose.Site(c.Function, c.Site), holding(lock))
		}
	}
	return "the deadlock on " + lock
}

func (o *overview) totals() string {
	all := o.all()
	if all.Waits == 0 {
		return "The log has no finished waits" + o.when() + "."
	}
	text := fmt.Sprintf("%s took %s%s in all%s.", prose.Count(all.Waits, "wait"), o.atLeast(), all.Waited, o.when())
	if o.Unfinished.Waits > 0 {
		text += " Of those, " + prose.Number(o.Unfinished.Waits) + " never ended."
	}
	return text
}

// leastShown is the least delay that would not show as 0%.
func (o *overview) leastShown() millis { return o.all().Waited / 200 }

func (o *overview) printCauses(p *printer, heading string, causes []*causeRow) {
	var rows [][]string
	for _, c := range causes {
		if c.Delay < o.leastShown() && len(rows) > 0 {
			break
		}
		row := []string{c.Delay.String(), o.share(c.Delay), abridged(c.TraceID), c.String()}
		if doing := c.doing(); doing != "" {
			row = append(row, doing)
		}
		if c.Flight {
			row = append(row, flightRemark)
		}
		if c.Depth > 1 {
			row = append(row, reentrySentence(c.Depth))
		}
		if len(rows) == 0 && len(c.Callers) > 0 {
			row = append(row, prose.CalledFrom(c.Callers))
		}
		if c.Unfinished {
			row = append(row, "Others were still waiting when it was last seen.")
		}
		rows = append(rows, row)
	}
	p.table(heading, 2, []string{"delay", "share", "trace", "holder"}, rows)
	if slices.ContainsFunc(causes[:len(rows)], func(c *causeRow) bool { return c.TraceID != "" }) {
		p.legend("trace: for -trace ID, a request in which it held, or else one that it delayed.")
	}
	if len(rows) > 0 {
		p.legend("holder: its line is where it unlocked; " +
			"for a pool, a transaction or an unfinished hold, where it acquired.")
	}
}

func (o *overview) printVictims(p *printer) {
	var rows [][]string
	for _, v := range o.Victims {
		if v.Delay >= o.leastShown() {
			rows = append(rows, []string{v.Delay.String(), v.String()})
		}
	}
	const heading = "Victims: holders that were slow because they were waiting too " +
		"(their delay counts against the cause above)"
	p.table(heading, 1, []string{"passed on", "holder"}, rows)
}

func (o *overview) printLocks(p *printer) {
	var rows [][]string
	for _, l := range o.Locks {
		rows = append(rows, []string{
			l.Waited.String(), prose.Number(l.Waits), l.Longest.String(), prose.Number(l.GaveUp),
			prose.Percent(float64(l.WakeUp), float64(l.Waited)), l.Name,
		})
	}
	p.table("Costliest locks", 5, []string{"waited", "waits", "longest", "gave up", "waking up", "lock"}, rows)
	if len(rows) > 0 {
		p.legend("gave up: waits that ended without the lock, as on a timeout.")
		p.legend("waking up: the part of the waiting when the lock was free, and the next goroutine had yet to run.")
	}
}

func (o *overview) printRequests(p *printer) {
	var rows [][]string
	for _, r := range o.Requests {
		what := strings.TrimSpace(r.Request + " waited for " + r.Lock)
		if r.Holder != "" {
			what += ", because of " + callsite.Short(r.Holder)
		}
		rows = append(rows, []string{r.Waited.String(), r.TraceID, what})
	}
	p.table("Slowest requests (-trace ID explains one)", 1, []string{"waited", "trace", "request"}, rows)
}

// abridged is as much of a trace id as -trace needs.
func abridged(id string) string { return id[:min(len(id), 12)] }

func shortOfCPU(c cost) string {
	return prose.CPUShortage(prose.ShareOfDelay(float64(c.WakeUp), float64(c.Waited))) + " " + prose.CPUAdvice
}
