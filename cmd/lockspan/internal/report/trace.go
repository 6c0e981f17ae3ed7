package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
)

// traceReport is the question that -trace asks, and its answer.
type traceReport struct {
	TraceID string `json:"trace_id"`
	Request string `json:"request,omitempty"`
	span
	Total      cost `json:"total"`
	ShortOfCPU bool `json:"short_of_cpu"`

	Waits   traceLines `json:"waits"`
	Holds   traceLines `json:"holds"`
	Delayed traceLines `json:"delayed"` // other requests' waits
	hangs
	Input *inputCounts `json:"input"`

	prefix string
	rival  string     // another id that begins with prefix
	listed traceLines // in lock.contention lines
}

// traceLine is a line that concerns the request.
type traceLine struct {
	Message message `json:"message"`
	Lock    string  `json:"lock"`
	span
	Duration millis  `json:"ms"`
	Count    int64   `json:"count,omitempty"` // waits of a summary, or waiters behind a hold
	Outcome  string  `json:"outcome,omitempty"`
	Who      *who    `json:"who,omitempty"`
	Blame    []share `json:"blame,omitempty"`
	WakeUp   millis  `json:"wakeup_ms,omitempty"`
	Delay    millis  `json:"delay_caused_ms,omitempty"`
	Chain    string  `json:"chain,omitempty"`
	Holder   *share  `json:"holder,omitempty"` // of a wait that a sum lists, whose Blame is the whole sum's
	Cause    *share  `json:"cause,omitempty"`

	listing uint64 // the identity of a wait that a sum lists
}

// share is a holder, and what it was doing.
type share struct {
	*who
	Share    millis   `json:"ms,omitempty"`
	Delay    millis   `json:"delay_caused_ms,omitempty"` // to all the waits of a sum
	Activity []string `json:"activity,omitempty"`
}

// shareOf returns nil if nothing is known.
func shareOf(p *party) *share {
	if w := p.keep(); w != nil {
		return &share{who: w, Activity: p.calls()}
	}
	return nil
}

func (s *share) print(p *printer, lead string) {
	p.detail(lead + s.withTrace())
	e := example{Status: s.Status, Activity: s.Activity, Leaked: s.Leaked || s.Exited}
	if doing := e.doing(); doing != "" {
		p.frame(doing)
	}
}

// traceLines keeps the longest.
type traceLines struct {
	Longest []traceLine `json:"longest"`
	Omitted int64       `json:"omitted"`
}

func (ls *traceLines) add(l traceLine) {
	const most = 100
	i, _ := slices.BinarySearchFunc(ls.Longest, l.Duration, func(l traceLine, d millis) int { return cmp.Or(cmp.Compare(d, l.Duration), -1) })
	if ls.Longest = slices.Insert(ls.Longest, i, l); len(ls.Longest) > most {
		ls.Longest, ls.Omitted = ls.Longest[:most], ls.Omitted+1
	}
}

func newTraceReport(prefix string) *traceReport {
	none := traceLines{Longest: []traceLine{}}
	return &traceReport{prefix: prefix, hangs: newHangs(), Waits: none, Holds: none, Delayed: none}
}

// is reports whether p is of the request.
func (t *traceReport) is(p *party) bool {
	if len(p.trace) < len(t.prefix) || string(p.trace[:len(t.prefix)]) != t.prefix {
		return false
	}
	id := keep(p.trace, traceIDLength)
	if t.TraceID = cmp.Or(t.TraceID, id); t.TraceID != id {
		t.rival = id
	}
	t.Request = cmp.Or(t.Request, keep(p.request, maxName))
	return true
}

func (t *traceReport) appearsIn(r *record) bool {
	found := t.is(&r.actor) || t.is(&r.holder) || t.is(&r.cause)
	for _, list := range [][]fields{r.blame, r.holders, r.slowest, r.cycle, r.chain} {
		for i := range list {
			found = t.is(&list[i].actor) || t.is(&list[i].holder) || found
		}
	}
	return found
}

func (t *traceReport) add(r *record) {
	if !t.appearsIn(r) {
		return
	}
	switch own := t.is(&r.actor); {
	case r.message == msgStall || r.message == msgDeadlock || r.message == msgOrder:
		t.hangs.add(r)
	case r.message == msgContention:
		for i := range r.slowest {
			if item := &r.slowest[i]; t.is(&item.actor) {
				t.addListed(r, item)
			}
		}
	case r.message == msgHold:
		t.cover(r.period())
		t.Holds.add(traceLineOf(r))
	case r.message == msgEvent:
	case own:
		if t.cover(r.period()); r.message != msgAwait {
			t.Total.add(costOf(r))
		}
		t.Waits.add(traceLineOf(r))
	default:
		t.Delayed.add(traceLineOf(r))
	}
}

// addListed takes one of the slowest waits of a sum. Of a wait that two sums list, it keeps the fuller account.
func (t *traceReport) addListed(sum *record, item *fields) {
	l := listedWait(sum, item)
	if !item.listedBefore {
		t.listed.add(l)
		return
	}
	i := slices.IndexFunc(t.listed.Longest, func(earlier traceLine) bool { return earlier.listing == l.listing })
	if i >= 0 && (l.Holder != nil || l.Cause != nil) {
		t.listed.Longest[i] = l
	}
}

func traceLineOf(r *record) traceLine {
	const maxShares = 8
	l := traceLine{
		Message: r.message, Lock: keep(r.lock, maxName), Duration: millis(r.ms), Count: r.count, Outcome: keep(r.outcome, maxName),
		Who: r.subject(), WakeUp: millis(r.wakeUp), Delay: millis(r.delay), Chain: chainOf(r), Cause: shareOf(&r.cause),
	}
	l.cover(r.period())
	for _, b := range slices.Concat(r.blame, r.holders) {
		if s := shareOf(&b.holder); s != nil && len(l.Blame) < maxShares {
			s.Share, s.Delay = millis(b.share), millis(b.delay)
			l.Blame = append(l.Blame, *s)
		}
	}
	if s := shareOf(&r.holder); s != nil && len(l.Blame) == 0 {
		l.Blame = []share{*s}
	}
	return l
}

// listedWait describes one of the slowest waits of a sum. That names only its holder's function.
func listedWait(sum *record, item *fields) traceLine {
	l := traceLineOf(sum)
	l.Duration, l.Count, l.WakeUp = millis(item.ms), 0, 0
	l.listing = item.listing
	l.Holder, l.Cause = shareOf(&item.holder), shareOf(&item.cause)
	for _, b := range l.Blame {
		if l.Holder != nil && l.Holder.Function == b.Function {
			l.Holder.Site = cmp.Or(l.Holder.Site, b.Site)
		}
	}
	return l
}

func (t *traceReport) answer(input *inputCounts) (answer, error) {
	if t.TraceID == "" {
		return nil, fmt.Errorf("no line names the trace %s. %s Check the id, and that the log covers its time. "+
			"Setting LOCKSPAN_RATE_LIMIT gives more waits a line of their own", t.prefix, input)
	} else if t.rival != "" {
		return nil, fmt.Errorf("both %s and %s begin with %s: give more of the id", t.TraceID, t.rival, t.prefix)
	}
	var more traceLines
	for _, l := range t.listed.Longest {
		if !slices.ContainsFunc(t.Waits.Longest, l.mayBeIn) && t.Waits.Omitted == 0 {
			more.add(l)
		}
	}
	for _, l := range more.Longest {
		t.Waits.add(l)
		t.Total.add(cost{Waits: 1, Waited: l.Duration, Longest: l.Duration})
	}
	t.Input, t.ShortOfCPU = input, t.Total.shortOfCPU()
	t.sortHangs()
	return t, nil
}

// mayBeIn reports whether a wait that a lock.contention line lists could be counted in other.
func (l traceLine) mayBeIn(other traceLine) bool {
	return other.Message == msgWait && other.Duration == l.Duration || other.Message == msgSummary && other.Duration >= l.Duration
}

func (t *traceReport) print(p *printer) {
	name := "Trace " + t.TraceID
	if t.Request != "" {
		name += " (" + t.Request + ")"
	}
	if t.Total.Waits == 0 {
		p.paragraph(name + " has no finished wait for a lock in this log.")
	} else {
		p.paragraph(fmt.Sprintf("%s has %s in this log, at least %s in all%s.", name, prose.Count(t.Total.Waits, "wait"), t.Total.Waited, t.when()))
	}
	p.paragraph(whyPartial(append([]string{"a request's waits count only where a line names them"}, t.Input.losses()...)))
	if t.ShortOfCPU {
		p.paragraph(shortOfCPU(t.Total))
	}
	t.Waits.print(p, "Its waits, longest first", (*who).String)
	t.Holds.print(p, "Its holds, longest first", (*who).String)
	t.Delayed.print(p, "Those that it delayed", (*who).withTrace)
	t.printUnlisted(p)
	t.hangs.print(p)
	p.blank()
	p.paragraph(t.Input.String())
}

// printUnlisted says so if the request's holds count more waiters than the log names.
func (t *traceReport) printUnlisted(p *printer) {
	var counted int64
	for _, hold := range t.Holds.Longest {
		counted += hold.Count
	}
	const why = " have no line of their own in this log."
	switch listed := int64(len(t.Delayed.Longest)) + t.Delayed.Omitted; {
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
		return fmt.Sprintf("%s holding %s, which delayed %s by %s in all: %s", l.Duration, l.Lock, prose.Count(l.Count, "goroutine"), l.Delay, who)
	case msgSummary:
		return fmt.Sprintf("%s in %s that were summarized, the longest for %s", l.Duration, prose.Count(l.Count, "wait"), l.Lock)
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
