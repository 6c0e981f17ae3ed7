package trace

import (
	"cmp"
	"slices"
	"time"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/clock"
)

const (
	maxNamed      = 4  // holders that a wait names
	maxUnreleased = 16 // present holders that it considers
)

// waitDraft is a wait that has ended, with the spells that it overlapped.
type waitDraft struct {
	lock        *watched // its mutex guards the spells
	who, behind *actor
	mode        aqs.Mode
	count       int64
	err         error
	start, end  clock.Instant
	blocked     time.Duration
	queueLength int
	parks       int
	steps       []step
	spells      []*spell
}

// spellsDuring returns the holds that w, which ends now, has waited for.
func (l *watched) spellsDuring(w *wait, e *aqs.Event, state aqs.State) []*spell {
	var spells []*spell
	for _, s := range l.ledger.spells {
		// Its own earlier hold can seem to overlap, if that release was seen late.
		if s.end > w.start && s.who.goroutine != e.Goroutine {
			spells = append(spells, s)
		}
	}
	now, p := l.ledger.at, &l.ledger.period
	if !p.open || e.Err == nil && p.since.at >= timeOf(e) {
		return spells // a period that began once it had acquired is of its own making
	}
	if selfDeadlock := e.Err != nil && state.Holder == e.Goroutine; p.holder == e.Goroutine && !selfDeadlock {
		return spells
	}
	// The wait has ended before the holders have, as one that gives up does.
	complete := false
	for _, h := range l.holds[:min(len(l.holds), maxUnreleased)] {
		if p.holder == 0 && h.mode == aqs.Shared || h.goroutine == p.holder {
			spells = append(spells, &spell{
				who: h.actor(), mode: h.mode, depth: max(1, state.MaxDepth), start: h.since.at, end: now, identified: true,
			})
			complete = complete || h.since.at <= p.since.at
		}
	}
	if complete {
		return spells
	}
	if p.unreleased == nil {
		p.unreleased = &spell{who: actor{goroutine: p.holder}, mode: aqs.Shared, depth: 1, start: p.since.at}
	}
	s := p.unreleased
	s.end = now
	if p.holder != 0 {
		s.mode = aqs.Exclusive
		if state.Holder == p.holder {
			s.depth = state.MaxDepth
			s.who.request = requestOfHolder(e.HolderContext(), p.holder, s.start, false)
		}
	}
	return append(spells, s)
}

func (d *waitDraft) deliver(c *collector) {
	if len(c.keptBack) < maxKeptBack && d.awaitsRelease() {
		c.keptBack = append(c.keptBack, d)
	} else {
		c.emit(d.finish())
	}
}

func (d *waitDraft) awaitsRelease() bool {
	d.lock.mu.Lock()
	defer d.lock.mu.Unlock()
	return slices.ContainsFunc(d.spells, func(s *spell) bool { return !s.identified })
}

// culprit is one holder's spells within a wait.
type culprit struct {
	spell
	share  time.Duration
	holds  int
	queued bool
}

func (d *waitDraft) finish() *Wait {
	wall, total := clock.NewWall(), d.end.Sub(d.start)
	w := &Wait{
		Lock:   describeLock(d.lock.lock),
		Waiter: Waiter{Actor: d.who.describe(), Mode: d.mode, Count: d.count, Start: wall.Time(d.start), Duration: total},
		Err:    d.err, QueueLength: d.queueLength, Parks: d.parks,
	}
	for _, s := range d.steps {
		w.Steps = append(w.Steps, Step{Hook: s.hook.String(), Time: wall.Time(min(max(s.at, d.start), d.end)), OK: s.ok})
	}
	var named time.Duration
	for _, c := range d.culprits() {
		named += c.share
		w.Blame = append(w.Blame, Blame{
			Actor: c.who.describe(), Mode: c.mode, Depth: c.depth, Start: wall.Time(c.start), End: wall.Time(c.end),
			Share: c.share, Holds: c.holds, Queued: c.queued,
		})
	}
	w.Others = max(0, min(d.blocked, total)-named)
	w.WakeUp = total - named - w.Others
	return w
}

// culprits returns the holders to name, largest share first.
func (d *waitDraft) culprits() []culprit {
	all := make([]culprit, 0, len(d.spells))
	d.lock.mu.Lock()
	for _, s := range d.spells {
		c := culprit{spell: *s, holds: 1}
		if c.start, c.end = max(c.start, d.start), min(c.end, d.end); c.start < c.end && c.who.goroutine != 0 {
			all = append(all, c)
		}
	}
	d.lock.mu.Unlock()

	divide(all)
	all = merge(all)
	slices.SortStableFunc(all, func(a, b culprit) int { return cmp.Compare(b.share, a.share) })
	all = all[:min(len(all), maxNamed)]
	if d.behind == nil {
		return all
	}
	// The reader waited on the writer's account from its arrival until the
	// writer was done, or for all of its wait if that is not known.
	writer := slices.IndexFunc(all, func(c culprit) bool { return c.who.goroutine == d.behind.goroutine && c.mode == aqs.Exclusive })
	if writer < 0 {
		return append(all, culprit{spell: spell{who: *d.behind, depth: 1, start: d.start, end: d.end}, queued: true})
	}
	all[writer].start, all[writer].queued = d.start, true
	return all
}

// divide gives each moment in equal parts to the spells that cover it.
func divide(all []culprit) {
	var edges []clock.Instant
	for i := range all {
		edges = append(edges, all[i].start, all[i].end)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	index := func(t clock.Instant) int {
		i, _ := slices.BinarySearch(edges, t)
		return i
	}

	change := make([]int, len(edges)) // in the number of spells, at each edge
	for i := range all {
		change[index(all[i].start)]++
		change[index(all[i].end)]--
	}
	earned := make([]time.Duration, len(edges)) // by a spell that began at the first edge
	for i, covering := 1, 0; i < len(edges); i++ {
		earned[i] = earned[i-1]
		if covering += change[i-1]; covering > 0 {
			earned[i] += edges[i].Sub(edges[i-1]) / time.Duration(covering)
		}
	}
	for i := range all {
		all[i].share = earned[index(all[i].end)] - earned[index(all[i].start)]
	}
}

// merge joins the repeated holds of one goroutine, for one request, at one site.
func merge(all []culprit) []culprit {
	merged := all[:0]
	for i := range all {
		c := &all[i]
		at := 0
		for at < len(merged) && !merged[at].who.equal(&c.who) {
			at++
		}
		if at == len(merged) {
			merged = append(merged, *c)
			continue
		}
		m := &merged[at]
		m.start, m.end, m.depth = min(m.start, c.start), max(m.end, c.end), max(m.depth, c.depth)
		m.share += c.share
		m.holds++
	}
	return merged
}
