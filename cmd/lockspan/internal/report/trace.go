package report

import (
	"cmp"
	"fmt"
	"slices"
)

// traceReport is the question that -trace asks, and its answer.
type traceReport struct {
	TraceID string `json:"trace_id"`
	Request string `json:"request,omitempty"`
	timeRange
	Total      cost `json:"total"`
	ShortOfCPU bool `json:"short_of_cpu"`

	tracedRequests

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
	timeRange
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

// traceLines keeps the longest.
type traceLines struct {
	Longest []traceLine `json:"longest"`
	Omitted int64       `json:"omitted"`
}

func (ls *traceLines) add(l traceLine) {
	const most = 100
	i := slices.IndexFunc(ls.Longest, func(other traceLine) bool { return other.Duration < l.Duration })
	if i < 0 {
		i = len(ls.Longest)
	}
	ls.Longest = slices.Insert(ls.Longest, i, l)
	if len(ls.Longest) > most {
		ls.Longest = ls.Longest[:most]
		ls.Omitted++
	}
}

func newTraceReport(prefix string) *traceReport {
	none := traceLines{Longest: []traceLine{}}
	return &traceReport{prefix: prefix, hangs: newHangs(), Waits: none, Holds: none, Delayed: none}
}

// matches reports whether p works for the request.
func (t *traceReport) matches(p *party) bool {
	return len(p.trace) >= len(t.prefix) && string(p.trace[:len(t.prefix)]) == t.prefix
}

// identify learns the request's whole id and its name, from a party that matches.
func (t *traceReport) identify(p *party) {
	id := keep(p.trace, traceIDLength)
	t.TraceID = cmp.Or(t.TraceID, id)
	if t.TraceID != id {
		t.rival = id
	}
	t.Request = cmp.Or(t.Request, keep(p.request, maxName))
}

// findIn reports whether r names the request anywhere, and identifies it from there.
func (t *traceReport) findIn(r *record) (found bool) {
	try := func(p *party) {
		if t.matches(p) {
			t.identify(p)
			found = true
		}
	}
	try(&r.actor)
	try(&r.holder)
	try(&r.cause)
	for _, list := range [][]fields{r.blame, r.holders, r.slowest, r.cycle, r.chain} {
		for i := range list {
			try(&list[i].actor)
			try(&list[i].holder)
		}
	}
	return found
}

func (t *traceReport) add(r *record) {
	switch {
	case r.message == msgRequest:
		t.addRequest(r)
	case r.message == msgRequests:
		t.addRouteSum(r)
	case t.findIn(r):
		t.addLockLine(r)
	}
}

func (t *traceReport) addLockLine(r *record) {
	switch r.message {
	case msgStall, msgDeadlock, msgOrder:
		t.hangs.add(r)
	case msgContention:
		for i := range r.slowest {
			if item := &r.slowest[i]; t.matches(&item.actor) {
				t.addListed(r, item)
			}
		}
	case msgHold:
		t.cover(r.period())
		t.Holds.add(traceLineOf(r))
	case msgEvent:
	default:
		t.addWait(r)
	}
}

// addWait takes a wait, an await or a summary: the request's own, or that of one which it delayed.
func (t *traceReport) addWait(r *record) {
	if !t.matches(&r.actor) {
		t.Delayed.add(traceLineOf(r))
		return
	}
	t.cover(r.period())
	if r.message != msgAwait {
		t.Total.add(costOf(r))
	}
	t.Waits.add(traceLineOf(r))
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
		Message:  r.message,
		Lock:     keep(r.lock, maxName),
		Duration: millis(r.ms),
		Count:    r.count,
		Outcome:  keep(r.outcome, maxName),
		Who:      r.subject(),
		WakeUp:   millis(r.wakeUp),
		Delay:    millis(r.delay),
		Chain:    chainOf(r),
		Cause:    shareOf(&r.cause),
	}
	l.cover(r.period())
	for _, b := range slices.Concat(r.blame, r.holders) {
		if s := shareOf(&b.holder); s != nil && len(l.Blame) < maxShares {
			s.Share = millis(b.share)
			s.Delay = millis(b.delay)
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
	l.Duration = millis(item.ms)
	l.Count, l.WakeUp = 0, 0 // these were the whole sum's
	l.listing = item.listing
	l.Holder = shareOf(&item.holder)
	l.Cause = shareOf(&item.cause)
	for _, b := range l.Blame {
		if l.Holder != nil && l.Holder.Function == b.Function {
			l.Holder.Site = cmp.Or(l.Holder.Site, b.Site)
		}
	}
	return l
}

// finish follows the last record.
func (t *traceReport) finish(input *inputCounts) error {
	if t.TraceID == "" {
		return fmt.Errorf("no line names the trace %s. %s Check the id, that the request was slow, and that the log covers "+
			"its time. In a flood, setting LOCKSPAN_RATE_LIMIT gives more of them a line of their own", t.prefix, input)
	}
	if t.rival != "" {
		return fmt.Errorf("both %s and %s begin with %s: give more of the id", t.TraceID, t.rival, t.prefix)
	}
	t.countListed()
	t.finishRequests()
	t.Input = input
	t.ShortOfCPU = t.Total.shortOfCPU()
	t.sortHangs()
	return nil
}

// countListed adds the waits that only sums name. It leaves out any that may have been counted already.
func (t *traceReport) countListed() {
	if t.Waits.Omitted > 0 {
		return // any of them may be among those
	}
	uncounted := slices.DeleteFunc(t.listed.Longest, func(l traceLine) bool {
		return slices.ContainsFunc(t.Waits.Longest, l.mayBeIn)
	})
	for _, l := range uncounted {
		t.Waits.add(l)
		t.Total.add(cost{Waits: 1, Waited: l.Duration, Longest: l.Duration})
	}
}

// mayBeIn reports whether a wait that a lock.contention line lists could be counted in other.
func (l traceLine) mayBeIn(other traceLine) bool {
	switch other.Message {
	case msgWait:
		return other.Duration == l.Duration
	case msgSummary:
		return other.Duration >= l.Duration
	}
	return false
}
