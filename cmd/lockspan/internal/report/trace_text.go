package report

import (
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
)

// This file has the report on one trace as text for a person.

func (t *traceReport) print(p *printer) {
	if len(t.Slow) > 0 {
		t.printOwnRequests(p)
		t.printLongestWaits(p)
	} else {
		t.printWaits(p)
	}
	t.Holds.print(p, "Its holds, longest first", (*who).String)
	t.printSlowed(p)
	t.printDelayed(p)
	t.hangs.print(p)
	p.blank()
	p.paragraph(t.Input.String())
}

// printDelayed leaves out the waits of the slow requests that it held up, which have just been listed.
func (t *traceReport) printDelayed(p *printer) {
	if len(t.Slowed) == 0 {
		t.Delayed.print(p, "Those that it delayed", (*who).withTrace)
		t.printUnlisted(p)
		return
	}
	others := t.Delayed
	others.Longest = slices.DeleteFunc(slices.Clone(others.Longest), func(l traceLine) bool {
		return l.Who != nil && slices.ContainsFunc(t.Slowed, func(r *requestJSON) bool { return r.TraceID == l.Who.TraceID })
	})
	if len(others.Longest) > 0 {
		others.print(p, "Others that it delayed", (*who).withTrace)
	}
}

// printLongestWaits only adds detail to a request's parts. It gives no sum, since waits on several goroutines overlap.
func (t *traceReport) printLongestWaits(p *printer) {
	const most = 5
	single := slices.DeleteFunc(slices.Clone(t.Waits.Longest), func(l traceLine) bool { return l.Message != msgWait })
	longest := traceLines{Longest: single[:min(len(single), most)]}
	longest.print(p, "Its longest waits for locks that have a line of their own", (*who).String)
}

// printWaits is for a request that has no line of its own.
func (t *traceReport) printWaits(p *printer) {
	name := "Trace " + t.TraceID
	if t.Request != "" {
		name += " (" + t.Request + ")"
	}
	if t.longestInSum > 0 {
		p.paragraph(fmt.Sprintf("%s took %s. Its parts are not in this log, which was busy or is incomplete: "+
			"-request has the causes for its route.", name, t.longestInSum))
	}
	if t.Total.Waits == 0 {
		p.paragraph(name + " has no finished wait for a lock in this log.")
	} else {
		p.paragraph(fmt.Sprintf("%s has %s in this log, at least %s in all%s.",
			name, prose.Count(t.Total.Waits, "wait"), t.Total.Waited, t.when()))
	}
	reasons := append([]string{"a request's waits count only where a line names them"}, t.Input.losses()...)
	p.paragraph(whyPartial("The totals", reasons))
	if t.ShortOfCPU {
		p.paragraph(shortOfCPU(t.Total))
	}
	t.Waits.print(p, "Its waits, longest first", (*who).String)
}

// printUnlisted says so if the request's holds count more waiters than the log names.
func (t *traceReport) printUnlisted(p *printer) {
	var counted int64
	for _, hold := range t.Holds.Longest {
		counted += hold.Count
	}
	const why = " have no line of their own in this log."
	listed := int64(len(t.Delayed.Longest)) + t.Delayed.Omitted
	switch {
	case listed >= counted:
	case listed == 0:
		p.heading("Those that it delayed" + why)
	default:
		p.item("The rest of the " + prose.Count(counted, "goroutine") + " that it delayed" + why)
	}
}

func (ls *traceLines) print(p *printer, heading string, name func(*who) string) {
	if len(ls.Longest) > 0 {
		p.heading(heading)
	}
	for _, l := range ls.Longest {
		p.item(l.title(name(l.Who)))
		l.printBlame(p)
		if l.WakeUp > l.Duration/100 {
			p.detail(l.WakeUp.String() + " waking up, when the lock was free")
		}
		if l.Chain != "" {
			p.detail("chain: " + l.Chain)
		}
		if l.Cause != nil {
			l.Cause.print(p, "the cause: ")
		}
	}
	if ls.Omitted > 0 {
		p.item("and " + prose.Count(ls.Omitted, "shorter one"))
	}
}

func (l *traceLine) printBlame(p *printer) {
	if l.Holder != nil {
		l.Holder.print(p, "mainly behind ")
		return
	}
	for _, b := range l.Blame {
		switch {
		case l.Message == msgContention:
			p.detail(fmt.Sprintf("at that time, %s delayed all its waiters by %s", b.who, b.Delay))
		case b.Share == 0:
			b.print(p, "behind ")
		default:
			b.print(p, b.Share.String()+" behind ")
		}
	}
}

func (l *traceLine) title(who string) string {
	switch l.Message {
	case msgHold:
		return fmt.Sprintf("%s holding %s, which delayed %s by %s in all: %s",
			l.Duration, l.Lock, prose.Count(l.Count, "goroutine"), l.Delay, who)
	case msgSummary:
		return fmt.Sprintf("%s in %s that were summarized, the longest for %s",
			l.Duration, prose.Count(l.Count, "wait"), l.Lock)
	case msgContention:
		return fmt.Sprintf("%s for %s, one of the slowest%s", l.Duration, l.Lock, l.when())
	case msgAwait:
		return fmt.Sprintf("%s for a signal from %s, which is not contention: %s", l.Duration, l.Lock, who)
	}
	if l.Outcome != "" && l.Outcome != "acquired" {
		return fmt.Sprintf("%s for %s, and gave up (%s): %s", l.Duration, l.Lock, l.Outcome, who)
	}
	return fmt.Sprintf("%s for %s: %s", l.Duration, l.Lock, who)
}

func (s *share) print(p *printer, lead string) {
	p.detail(lead + s.withTrace())
	e := example{Status: s.Status, Activity: s.Activity, Leaked: s.Leaked || s.Exited}
	if doing := e.doing(); doing != "" {
		p.frame(doing)
	}
	if s.Depth > 1 {
		p.frame(reentrySentence(s.Depth))
	}
}
