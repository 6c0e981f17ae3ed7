package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/prose"
)

// hang is a stall, a deadlock or an inversion of lock order, with the lines that repeat it.
type hang struct {
	Kind string `json:"kind"`
	Lock string `json:"lock"`
	span
	Reports int64 `json:"reports"`

	Waited   millis   `json:"wait_ms,omitempty"`
	Waiting  int64    `json:"waiting,omitempty"`
	GaveUp   int64    `json:"gave_up,omitempty"`
	Waiter   *who     `json:"waiter,omitempty"`
	Holder   *who     `json:"holder,omitempty"`
	Others   []*who   `json:"other_holders,omitempty"`
	Chain    string   `json:"chain,omitempty"`
	Cause    *who     `json:"cause,omitempty"`
	Report   string   `json:"report,omitempty"`
	TraceIDs []string `json:"trace_ids,omitempty"` // of a cycle
	Hint     string   `json:"hint,omitempty"`

	began time.Time // of its first report, more exactly than a logger says
	queue queue     // in its latest
}

type hangs struct {
	Hangs   []*hang `json:"hangs"`
	Omitted int64   `json:"hang_reports_omitted,omitempty"`

	known map[string]*hang
	room  int // in bytes
}

func newHangs() hangs { return hangs{Hangs: []*hang{}, known: make(map[string]*hang), room: 6 << 20} }

// add returns the hang that r reports, or nil if there is no room for it.
func (hs *hangs) add(r *record) *hang {
	// A stall is about a hold, whoever is waiting for it.
	key := fmt.Sprintf("%s %d %d %q %q %q %q", r.message, r.id, r.holder.goroutine,
		cut(r.lock, maxName), cut(r.holder.site, maxPlace), cut(r.holder.trace, traceIDLength), cut(r.report, maxProse))
	h, fresh := hs.known[key], hangOf(r)
	switch {
	case h != nil:
		if merged := h.merged(fresh); merged.size()-h.size() <= hs.room {
			hs.room -= merged.size() - h.size()
			*h = merged
		}
	case fresh.size()+len(key) <= hs.room:
		h = &fresh
		hs.room -= h.size() + len(key)
		hs.known[key], hs.Hangs = h, append(hs.Hangs, h)
	default:
		hs.Omitted++
		return nil
	}
	h.Reports++
	_, end := r.period()
	if h.began.IsZero() || end.Before(h.began) {
		h.began = end
	}
	logged := cmp.Or(parseTime(r.stamp), end).Truncate(time.Millisecond)
	h.cover(logged, logged)
	return h
}

func hangOf(r *record) hang {
	h := hang{
		Kind: strings.TrimPrefix(string(r.message), "lock."), Lock: keep(r.lock, maxName),
		Waited: millis(max(r.ms, r.blocking)), Waiting: r.queue, GaveUp: r.gaveUp,
		Waiter: r.subject(), Holder: withStack(&r.holder), Cause: withStack(&r.cause),
		Chain: keep(r.causeChain, maxProse), Report: keep(r.report, maxProse), Hint: keep(r.hint, maxProse),
	}
	for i := 1; i < min(len(r.holders), 8); i++ {
		if other := r.holders[i].holder.keep(); other != nil {
			h.Others = append(h.Others, other)
		}
	}
	for i := range min(len(r.cycle), 16) {
		if link := &r.cycle[i]; len(link.actor.trace) > 0 {
			h.TraceIDs = append(h.TraceIDs, keep(link.actor.trace, traceIDLength))
		}
	}
	return h
}

func withStack(p *party) *who {
	w := p.keep()
	if w != nil {
		w.Stack = keep(p.stack, maxProse)
	}
	return w
}

// merged returns h as the longer of two reports describes it.
func (h *hang) merged(fresh hang) hang {
	longer, shorter := fresh, *h
	if longer.Waited < shorter.Waited {
		longer, shorter = shorter, longer
	}
	longer.Holder, longer.Cause = seenIn(longer.Holder, shorter.Holder), seenIn(longer.Cause, shorter.Cause)
	longer.span, longer.Reports, longer.began, longer.queue = h.span, h.Reports, h.began, h.queue
	return longer
}

// seenIn gives w the stack from another report if it has none, as not every report has.
func seenIn(w, other *who) *who {
	if w == nil || w.Stack != "" || w.Status != "" || other == nil || other.Site != w.Site {
		return w
	}
	seen := *w
	seen.Stack, seen.Status, seen.Leaked, seen.Exited = other.Stack, other.Status, w.Leaked || other.Leaked, w.Exited || other.Exited
	return &seen
}

// sortHangs puts the earliest first.
func (hs *hangs) sortHangs() {
	slices.SortStableFunc(hs.Hangs, func(a, b *hang) int {
		return cmp.Or(a.began.Compare(b.began), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Lock, b.Lock))
	})
}

func (h *hang) size() int {
	const overhead = 512
	size := overhead + len(h.Lock) + len(h.Chain) + len(h.Report) + len(h.Hint) + len(h.TraceIDs)*2*traceIDLength
	for _, w := range append([]*who{h.Waiter, h.Holder, h.Cause}, h.Others...) {
		if w != nil {
			size += overhead + len(w.Function) + len(w.Site) + len(w.Request) + len(w.Status) + len(w.Stack)
		}
	}
	return size
}

func (hs *hangs) print(p *printer) {
	if len(hs.Hangs) == 0 {
		return
	}
	p.heading("Stalls and deadlocks")
	for _, h := range hs.Hangs {
		title := map[string]string{"stall": "Stall", "deadlock": "Deadlock", "order": "Risky lock order"}[h.Kind] + " on " + h.Lock + h.when()
		if h.Reports > 1 {
			title += fmt.Sprintf(", reported %s times", prose.Number(h.Reports))
		}
		p.item(title)
		if h.Kind == "stall" {
			h.printStall(p)
		} else {
			p.detail(h.Report + ".")
		}
		if len(h.TraceIDs) > 0 {
			p.detail("Traces: " + strings.Join(h.TraceIDs, " "))
		}
	}
	if hs.Omitted > 0 {
		p.item(fmt.Sprintf("There was no room for %s. Give the report a part of the log.", prose.Count(hs.Omitted, "further report")))
	}
}

func (h *hang) printStall(p *printer) {
	stall := prose.Stall{Blocked: float64(h.Waited), Waiting: h.Waiting, GaveUp: h.GaveUp}
	p.detail(prose.Capitalize(stall.String()) + ": " + h.Waiter.withTrace() + ".")
	printHolder(p, "Held by ", h.Holder, h.Cause == nil)
	for _, other := range h.Others {
		printHolder(p, "And by ", other, true)
	}
	if h.Chain != "" {
		p.detail("Chain: " + h.Chain + ".")
	}
	if h.Cause != nil {
		printHolder(p, "The cause is ", h.Cause, true)
	}
	if h.Hint != "" {
		p.detail(h.Hint)
	}
}

// printHolder says what w is doing, unless that is only to wait for the cause.
func printHolder(p *printer, lead string, w *who, isCause bool) {
	if w == nil {
		p.detail(lead + w.String() + ".")
		return
	}
	state := prose.HolderState{Exited: w.Exited, Leaked: w.Leaked}
	var calls []string
	if isCause {
		state.Status = w.Status
		calls = frames(w.Stack)
	}
	p.detail(lead + w.withTrace() + state.Clause() + ".")
	const maxFrames = 8
	for _, call := range calls[:min(len(calls), maxFrames)] {
		p.frame(call)
	}
}
