package report

import (
	"fmt"
	"maps"
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// overview is the question that is asked without -trace, and its answer.
type overview struct {
	routesAnswer
	Base     *comparison `json:"base,omitempty"`
	FailOver *limitCheck `json:"fail_over,omitempty"`

	// The rest is about locks and pools, whichever routes are wanted.
	timeRange
	Total      cost `json:"total"`
	Unfinished struct {
		Waits  int64  `json:"waits"`
		Waited millis `json:"wait_ms"`
	} `json:"unfinished"`
	Partial    []string      `json:"partial"` // why the totals may be too low
	ShortOfCPU bool          `json:"short_of_cpu"`
	Causes     []*causeRow   `json:"causes"`
	Victims    []*victimRow  `json:"victims"`
	Locks      []*lockRow    `json:"locks"`
	Holders    []*holderRow  `json:"holders"`
	Requests   []*requestRow `json:"requests"`
	hangs
	Dropped map[string]int64 `json:"dropped"`
	Notes   []string         `json:"notes"`
	Input   *inputCounts     `json:"input"`

	top         int
	wanted      string // the route, or "" for all
	traffic     *traffic
	hasRequests bool // of any route
	allCauses   []*causeRow
	costs       *costs
	requests    *requests
	coverage    coverage
	summarized  cost   // the waits of summaries that no sum counts, and so are in no lock's total
	mostInALine millis // the most waiting that one line has: a wait, or a lock's sum
	unexplained millis // behind holders that are not known
}

func newOverview(top int, wanted string) *overview {
	return &overview{
		top: top, wanted: wanted, traffic: newTraffic(), costs: newCosts(), requests: newRequests(), hangs: newHangs(),
		Partial: []string{}, Dropped: make(map[string]int64), Notes: []string{},
	}
}

func (o *overview) add(r *record) {
	start, end := r.period()
	o.cover(start, end)
	o.coverage.add(r)
	if r.message == msgWait || r.message == msgContention {
		o.mostInALine = max(o.mostInALine, millis(r.ms))
	}
	switch r.message {
	case msgWait:
		o.costs.addWait(r, end)
		o.requests.add(r)
	case msgContention:
		o.costs.addContention(r, end)
		o.requests.add(r)
	case msgRequest:
		o.traffic.addRequest(r)
		o.requests.add(r)
	case msgRequests:
		o.traffic.addSum(r)
	case msgSummary:
		o.requests.add(r)
		if !r.summed {
			o.summarized.add(costOf(r))
		}
	case msgStall, msgDeadlock:
		q := o.costs.addHang(r, end)
		h := o.hangs.add(r)
		if h != nil && !q.at.Before(h.queue.at) {
			h.queue = q
		}
	case msgOrder:
		o.hangs.add(r)
	case msgDropped:
		o.addDropped(r)
	case msgSetup:
		o.addSetup(r)
	}
}

func (o *overview) addDropped(r *record) {
	const maxReasons = 16
	reason := keep(r.dropReason, maxName)
	if _, known := o.Dropped[reason]; !known && len(o.Dropped) >= maxReasons {
		reason = "other"
	}
	o.Dropped[reason] += r.count
}

func (o *overview) addSetup(r *record) {
	const maxNotes = 16
	note := "At set-up: " + keep(r.report, maxProse) + "."
	if len(o.Notes) < maxNotes && !slices.Contains(o.Notes, note) {
		o.Notes = append(o.Notes, note)
	}
}

// finish follows the last record. Its only error is that no route is the wanted one, and the rest is done even so.
func (o *overview) finish(input *inputCounts) error {
	o.Input = input
	o.Total = o.costs.finish()
	o.sortHangs()
	unfinished := o.costs.unfinished(o.Hangs)
	for _, q := range unfinished {
		o.Unfinished.Waits += q.waits
		o.Unfinished.Waited += q.waited
	}
	all := o.all()
	o.ShortOfCPU = all.shortOfCPU()

	ranked := rank(o.costs, unfinished)
	o.allCauses = ranked.sortedCauses()
	o.Causes = o.allCauses[:min(len(o.allCauses), o.top)]
	o.Victims = ranked.topVictims(o.top)
	o.unexplained = all.Waited - all.WakeUp - ranked.explained()
	o.Locks = o.costs.locks.heaviest(o.top)
	o.Requests = o.requests.heaviest(o.top)
	o.Holders = o.costs.holders.heaviestBy(o.top, func(h *holderRow) millis { return h.Delay })

	o.Partial = append(o.Partial, o.coverage.gaps(o.costs.unsummedWaits)...)
	if len(unfinished) > 0 {
		o.Partial = append(o.Partial, "waits that never ended count only up to the last report of their hang")
	}
	o.Partial = append(o.Partial, o.traffic.gaps()...)
	o.Partial = append(o.Partial, input.losses()...)
	o.addNotes()

	tallies := o.traffic.tallies()
	o.hasRequests = len(tallies) > 0
	if o.hasRequests {
		o.markBackground(tallies)
	}
	tallies, err := narrowed(tallies, o.wanted)
	o.routesAnswer = o.traffic.answerFor(tallies, o.top)
	o.noteSampling(tallies)
	return err
}

// noteSampling says so if slow requests came too fast for the observer to look into them all.
func (o *overview) noteSampling(tallies []trace.RouteTally) {
	var slow, examined millis
	for _, t := range tallies {
		slow += millisOf(t.SlowTime)
		examined += millisOf(t.Examined)
	}
	if examined < 0.9*slow {
		o.Notes = append(o.Notes, "Every slow request is counted, but the causes are from a sample: "+
			prose.Percent(float64(examined), float64(slow))+" of their time.")
	}
}

// markBackground finds the causes whose locks no request waited for, neither itself nor by way of a holder.
func (o *overview) markBackground(tallies []trace.RouteTally) {
	felt := make(map[string]bool)
	for _, t := range tallies {
		for _, c := range t.Causes {
			felt[c.Lock], felt[c.Holds] = true, true
		}
	}
	for name, s := range o.costs.locks.rows {
		felt[name] = felt[name] || s.row.felt
	}
	passedOnToRequests := make(map[string]bool) // by function
	for _, v := range o.Victims {
		passedOnToRequests[v.Cause] = passedOnToRequests[v.Cause] || felt[v.Lock]
	}
	for _, c := range o.allCauses {
		c.Background = !felt[c.Lock] && !passedOnToRequests[c.Function]
	}
}

// all is the cost of the waits that ended, and of those that did not.
func (o *overview) all() cost {
	all := o.Total
	all.add(cost{Waits: o.Unfinished.Waits, Waited: o.Unfinished.Waited})
	return all
}

func (o *overview) addNotes() {
	slices.Sort(o.Notes)
	if s := o.summarized; s.Waits > 0 {
		o.Notes = append(o.Notes, fmt.Sprintf("Summaries have another %s, %s in all. They count for their requests only, "+
			"since a summary does not say for which locks.", prose.Count(s.Waits, "wait"), s.Waited))
	}
	for _, reason := range slices.Sorted(maps.Keys(o.Dropped)) {
		dropped := prose.Count(o.Dropped[reason], "record")
		o.Notes = append(o.Notes, fmt.Sprintf("The service dropped %s (%s).", dropped, reason))
	}
	if o.costs.locks.overflowed || o.costs.holders.overflowed {
		o.Notes = append(o.Notes,
			"There were too many locks or sites to keep them all, so a row may be too low. The total is not.")
	}
	if o.traffic.overflowed || o.traffic.names.isFull() {
		o.Notes = append(o.Notes, "There were too many routes or causes to keep them all. "+
			"Their time still counts, as "+otherRoutes+" or as other code.")
	}
	if t := o.traffic; t.leastThreshold != t.threshold {
		o.Notes = append(o.Notes, fmt.Sprintf("Requests were slow from %s in one part of the log, and from %s in another.",
			millisOf(t.leastThreshold), millisOf(t.threshold)))
	}
}
