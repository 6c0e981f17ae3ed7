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
	timeRange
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

// hangs keeps as many as fit in maxHangBytes, and counts the reports of the rest.
type hangs struct {
	Hangs   []*hang `json:"hangs"`
	Omitted int64   `json:"hang_reports_omitted,omitempty"`

	known map[string]*hang // by hangKey
	room  int              // in bytes
}

const maxHangBytes = 6 << 20

func newHangs() hangs {
	return hangs{Hangs: []*hang{}, known: make(map[string]*hang), room: maxHangBytes}
}

// hangKey is the same for all reports of one hang. A stall is about a hold, whoever is waiting for it.
func hangKey(r *record) string {
	return fmt.Sprintf("%s %d %d %q %q %q %q", r.message, r.id, r.holder.goroutine, cut(r.lock, maxName),
		cut(r.holder.site, maxPlace), cut(r.holder.trace, traceIDLength), cut(r.report, maxProse))
}

// add returns the hang that r reports, or nil if there is no room for it.
func (hs *hangs) add(r *record) *hang {
	h := hs.store(hangKey(r), hangOf(r))
	if h == nil {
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

// store merges a report into the hang that has its key, or else begins one, as far as there is room.
func (hs *hangs) store(key string, report hang) *hang {
	if h := hs.known[key]; h != nil {
		merged := h.merged(report)
		if growth := merged.size() - h.size(); growth <= hs.room {
			hs.room -= growth
			*h = merged
		}
		return h
	}
	size := report.size() + len(key)
	if size > hs.room {
		return nil
	}
	hs.room -= size
	hs.known[key] = &report
	hs.Hangs = append(hs.Hangs, &report)
	return &report
}

func hangOf(r *record) hang {
	const maxHoldersKept, maxLinksKept = 8, 16
	h := hang{
		Kind:    strings.TrimPrefix(string(r.message), "lock."),
		Lock:    keep(r.lock, maxName),
		Waited:  millis(max(r.ms, r.blocking)),
		Waiting: r.queue,
		GaveUp:  r.gaveUp,
		Waiter:  r.subject(),
		Holder:  withStack(&r.holder),
		Cause:   withStack(&r.cause),
		Chain:   keep(r.causeChain, maxProse),
		Report:  keep(r.report, maxProse),
		Hint:    keep(r.hint, maxProse),
	}
	for i := 1; i < min(len(r.holders), maxHoldersKept); i++ {
		if other := r.holders[i].holder.keep(); other != nil {
			h.Others = append(h.Others, other)
		}
	}
	for i := range min(len(r.cycle), maxLinksKept) {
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
	longer.Holder = withStackFrom(longer.Holder, shorter.Holder)
	longer.Cause = withStackFrom(longer.Cause, shorter.Cause)

	// These are of all the reports, and not of one.
	longer.timeRange = h.timeRange
	longer.Reports = h.Reports
	longer.began = h.began
	longer.queue = h.queue
	return longer
}

// withStackFrom gives w the stack from another report if it has none, as not every report has.
func withStackFrom(w, other *who) *who {
	if w == nil || other == nil || other.Site != w.Site {
		return w
	}
	if w.Stack != "" || w.Status != "" {
		return w
	}
	filled := *w
	filled.Stack = other.Stack
	filled.Status = other.Status
	filled.Leaked = w.Leaked || other.Leaked
	filled.Exited = w.Exited || other.Exited
	return &filled
}

// sortHangs puts the earliest first.
func (hs *hangs) sortHangs() {
	slices.SortStableFunc(hs.Hangs, func(a, b *hang) int {
		return cmp.Or(a.began.Compare(b.began), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Lock, b.Lock))
	})
}

// size is about how many bytes h takes.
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

var hangTitles = map[string]string{"stall": "Stall", "deadlock": "Deadlock", "order": "Risky lock order"}

func (hs *hangs) print(p *printer) {
	if len(hs.Hangs) == 0 {
		return
	}
	p.heading("Stalls and deadlocks")
	for _, h := range hs.Hangs {
		title := hangTitles[h.Kind] + " on " + h.Lock + h.when()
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
		omitted := prose.Count(hs.Omitted, "further report")
		p.item("There was no room for " + omitted + ". Give the report a part of the log.")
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
	for _, hint := range strings.FieldsFunc(h.Hint, func(r rune) bool { return r == '\n' }) {
		p.detail(hint)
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
	text := lead + w.withTrace() + state.Clause() + "."
	if w.Depth > 1 {
		text += " " + reentrySentence(w.Depth)
	}
	p.detail(text)
	const maxFrames = 8
	for _, call := range calls[:min(len(calls), maxFrames)] {
		p.frame(call)
	}
}
