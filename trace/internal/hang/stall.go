package hang

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

const (
	maxStallInterval = 10 * time.Minute
	maxRemembered    = 4096

	// maxAlike is about how many locks are shown by the stalls of one kind, with their chains.
	maxAlike = 64

	// MaxChain bounds a chain of waits.
	MaxChain = 32
)

// Stalls picks the locks to report, and spaces out the reports of each.
type Stalls struct {
	After    time.Duration // 0 means never
	backoffs map[*probe.Lock]backoff
	judged   clock.Instant // by the last call of Due
}

type backoff struct {
	reported clock.Instant
	interval time.Duration
}

// Began returns from when the lock has been stuck: that is its longest wait, or a
// hold that has kept others waiting, even if each of those gave up.
func Began(s *fact.Scene) clock.Instant {
	if s.GaveUp > 0 {
		return min(s.Since, s.Oldest)
	}
	return s.Oldest
}

// Round is what is to be done about the stalls in one survey.
type Round struct {
	Due     []*fact.Scene
	Omitted int           // the new ones that will get no report, since many are alike
	Next    clock.Instant // when more will be due unless their locks move, or 0
}

// Due judges the scenes. Those for which early is true are stalled at any age. One whose only waiter is a
// holder in the chain of another is left to that, and stays due unless it is then Reported too.
func (d *Stalls) Due(survey *fact.Survey, partings []*fact.Scene, now clock.Instant, early func(*fact.Scene) bool) (r Round) {
	if d.After == 0 {
		return r
	}
	kinds := make(map[stallKind]*alike)
	for _, s := range slices.Concat(survey.Scenes, partings) {
		kind := stallKind{s.Stack, waitBehind(survey, s) != nil, early(s)}
		a := kinds[kind]
		if a == nil {
			a = new(alike)
			kinds[kind] = a
		}
		if at := Began(s).Add(d.After); at > now && !kind.early {
			a.coming = append(a.coming, at)
		} else {
			a.stalled = append(a.stalled, s)
		}
	}
	for _, a := range kinds {
		if len(a.coming) > 0 {
			r.Next = min(a.next(), cmp.Or(r.Next, a.next()))
		}
		shown, omitted := examples(survey, a.stalled)
		for _, s := range shown {
			if d.isDue(s, now) {
				r.Due = append(r.Due, s)
			}
		}
		for _, s := range omitted {
			if Began(s).Add(d.After) > d.judged && waitBehind(survey, s) == nil {
				r.Omitted++
			}
		}
	}
	d.judged = now
	slices.SortFunc(r.Due, oldestFirst)
	r.Due = withoutInner(survey, r.Due)
	return r
}

// stallKind is what makes two stalls say the same. The lock at the end of a chain is
// never like those that only pass the delay on.
type stallKind struct {
	waiter      callsite.Stack
	holderWaits bool
	early       bool
}

// alike is the locks of one kind.
type alike struct {
	stalled []*fact.Scene
	coming  []clock.Instant // when each of the others will stall
}

// next returns when another look is worth while. Once a flood has been reported, that is when all have stalled.
func (a *alike) next() clock.Instant {
	if len(a.stalled) > 0 && len(a.stalled)+len(a.coming) > maxAlike {
		return slices.Max(a.coming)
	}
	return slices.Min(a.coming)
}

func oldestFirst(a, b *fact.Scene) int {
	if order := cmp.Compare(Began(a), Began(b)); order != 0 {
		return order
	}
	return cmp.Compare(a.Lock.ID(), b.Lock.ID())
}

// examples takes the oldest and the newest in turn. While nothing moves they stay the same, so
// their reports thin out, and a lock that stalls later is still reported at once.
func examples(survey *fact.Survey, rest []*fact.Scene) (shown, omitted []*fact.Scene) {
	slices.SortFunc(rest, oldestFirst)
	for locks := 0; len(rest) > 0 && locks < maxAlike; {
		var s *fact.Scene
		if last := len(rest) - 1; len(shown)%2 == 0 {
			s, rest = rest[0], rest[1:]
		} else {
			s, rest = rest[last], rest[:last]
		}
		shown = append(shown, s)
		locks += 1 + len(Chain(survey, s))
	}
	return shown, rest
}

func (d *Stalls) isDue(s *fact.Scene, now clock.Instant) bool {
	if Began(s) > d.backoffs[s.Lock].reported {
		d.Forget(s.Lock) // it has moved since, so this is another stall
	}
	b := d.backoffs[s.Lock]
	return now >= b.reported.Add(b.interval)
}

func withoutInner(survey *fact.Survey, due []*fact.Scene) []*fact.Scene {
	inner := make(map[*fact.Scene]bool)
	for _, s := range due {
		for _, next := range Chain(survey, s) {
			if !inner[s] && next.Scene != s && next.Scene.Waiting == 1 {
				inner[next.Scene] = true
			}
		}
	}
	return slices.DeleteFunc(due, func(s *fact.Scene) bool { return inner[s] })
}

// Forget lets a lock be reported again at once.
func (d *Stalls) Forget(lock *probe.Lock) { delete(d.backoffs, lock) }

// Reported doubles the time until the next report of s.
func (d *Stalls) Reported(s *fact.Scene, now clock.Instant) {
	if len(d.backoffs) >= maxRemembered {
		maps.DeleteFunc(d.backoffs, func(_ *probe.Lock, b backoff) bool { return now > b.reported.Add(b.interval) })
	}
	if d.backoffs == nil || len(d.backoffs) >= 2*maxRemembered {
		d.backoffs = make(map[*probe.Lock]backoff)
	}
	interval := min(2*max(d.backoffs[s.Lock].interval, d.After), max(maxStallInterval, d.After))
	d.backoffs[s.Lock] = backoff{now, interval}
}

// Chain returns the wait of s's holder, that of the holder that it waits for, and so
// on, until one is not waiting or the chain meets itself.
func Chain(survey *fact.Survey, s *fact.Scene) (chain []*fact.Sleeper) {
	for first := s; len(chain) < MaxChain; {
		next := waitBehind(survey, s)
		if next == nil || slices.Contains(chain, next) {
			break
		}
		if chain, s = append(chain, next), next.Scene; s == first {
			break
		}
	}
	return chain
}

// waitBehind returns the wait of the first of s's holders that has one.
func waitBehind(survey *fact.Survey, s *fact.Scene) *fact.Sleeper {
	for _, h := range s.Holders {
		next := survey.Blockers[h.Goroutine] // to want more permits is no cycle: any holder's would do
		if next != nil && !h.Handed && (next.Lock != s.Lock || !s.Lock.Traits().Permits) {
			return next
		}
	}
	return nil
}
