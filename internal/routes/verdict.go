package routes

import (
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/trace"
)

// Verdict is what to fix first, if anything.
type Verdict struct {
	Routes []Route // as from [Rank]

	Requests, Slow, Stuck int64
	SlowTime              time.Duration
	Explained             float64 // the share of SlowTime, from 0 to 1

	// First is nil if no request was slow, or no cause stands out.
	First *Finding

	// Next has up to two that cost nearly as much as First.
	Next []Finding

	// Elsewhere is the costliest in a route that is slow only at times, if all the above are in routes that
	// always are. Those may be so by design, as is a long poll whose news comes from the network.
	Elsewhere *Finding
}

// Finding is one thing to fix, in all the routes that it slows.
type Finding struct {
	Kind FindingKind

	// Route is the one that loses most time to it. Culprit is its causes there, and their share.
	Route   *trace.RouteTally
	Culprit Culprit

	OtherRoutes []string      // that lose a good part of their time to it too, costliest first
	Time        time.Duration // in all routes

	idles bool // all of that is in routes that idle
	parts int64
}

// FindingKind says what is to be fixed.
type FindingKind string

// The kinds of finding.
const (
	Code      FindingKind = "code"      // one function
	Saturated FindingKind = "saturated" // a lock or pool that many keep, and none most of the time
	CPU       FindingKind = "cpu"       // the process is short of it
	unnamed   FindingKind = ""          // many small causes, which is never a verdict
)

const (
	// standsOut is the least share of a route's slow time that earns the words "Fix first".
	standsOut = 0.3

	// goodPart is the least share for which a route is said to be slowed too.
	goodPart = 0.1

	maxNext = 2
)

// FixFirst judges the tallies of all routes. It picks the cause of the most time in slow requests,
// over all routes, if that is also a large share of some route's.
func FixFirst(tallies []trace.RouteTally) Verdict {
	v := Verdict{Routes: Rank(tallies)}
	var explained float64
	for _, r := range v.Routes {
		v.Requests += r.Count
		v.Slow += r.Slow
		v.Stuck += r.Stuck
		v.SlowTime += r.SlowTime
		explained += Explained(r.RouteTally) * float64(r.SlowTime)
	}
	v.Explained = explained / float64(max(v.SlowTime, 1))

	all := contenders(findings(v.Routes))
	found := outstanding(all)
	if len(found) > 0 {
		v.First = &found[0]
		v.Next = found[1:min(len(found), 1+maxNext)]
		v.Elsewhere = elsewhere(all, found[:1+len(v.Next)])
	}
	return v
}

// elsewhere returns [Verdict.Elsewhere], given the findings that the verdict names already.
func elsewhere(all, named []Finding) *Finding {
	inAlwaysSlowRoute := func(f Finding) bool { return isAlwaysSlow(f.Route) }
	if slices.ContainsFunc(named, func(f Finding) bool { return !inAlwaysSlowRoute(f) }) {
		return nil
	}
	others := outstanding(slices.DeleteFunc(slices.Clone(all), inAlwaysSlowRoute))
	if len(others) == 0 || isStray(others[0].parts, others[0].Time) {
		return nil
	}
	return &others[0]
}

// isStray reports whether so many parts of requests, which took so long, are too little to go by.
func isStray(parts int64, lost time.Duration) bool {
	const severalRequests, longTime = 3, time.Second
	return parts < severalRequests && lost < longTime
}

// contenders leaves out the routes that idle, if more than a stray request was held up elsewhere.
func contenders(all []Finding) []Finding {
	heldUp := slices.DeleteFunc(slices.Clone(all), func(f Finding) bool { return f.idles })
	var parts int64
	var lost time.Duration
	for _, f := range heldUp {
		parts = max(parts, f.parts)
		lost += f.Time
	}
	if isStray(parts, lost) {
		return all
	}
	return heldUp
}

// outstanding returns the findings that stand out in their route, and cost at least half as much as any other.
func outstanding(all []Finding) (found []Finding) {
	for _, f := range all {
		if f.Kind != unnamed && f.Culprit.Share >= standsOut && f.Time >= all[0].Time/2 {
			found = append(found, f)
		}
	}
	return found
}

// findings joins the culprits of all routes, and returns the costliest first.
func findings(ranked []Route) (all []Finding) {
	type key struct {
		Key
		idles bool
	}
	type loss struct {
		route   *trace.RouteTally
		culprit Culprit
	}
	var order []key
	losses := make(map[key][]loss)
	for _, r := range ranked {
		saturated := saturatedLocks(r.Culprits)
		keyOf := func(c *trace.Cause) Key {
			if saturated[c.Holds] && !ShortOfCPU(c) {
				return Key{Holds: c.Holds, Behind: true}
			}
			return KeyOf(c)
		}
		for _, c := range culpritsBy(r.RouteTally, keyOf) {
			k := key{keyOf(&c.Main.Cause), r.Idles}
			if losses[k] == nil {
				order = append(order, k)
			}
			losses[k] = append(losses[k], loss{r.RouteTally, c})
		}
	}
	for _, k := range order {
		list := losses[k]
		sort.SliceStable(list, func(i, j int) bool { return list[i].culprit.Time > list[j].culprit.Time })
		f := Finding{Kind: kindOf(k.Key), Route: list[0].route, Culprit: list[0].culprit, idles: k.idles}
		for i, l := range list {
			f.Time += l.culprit.Time
			f.parts += l.culprit.Causes[0].Parts
			if i > 0 && l.culprit.Share >= goodPart {
				f.OtherRoutes = append(f.OtherRoutes, l.route.Name)
			}
		}
		all = append(all, f)
	}
	sort.SliceStable(all, func(i, j int) bool { return all[i].Time > all[j].Time })
	return all
}

func kindOf(k Key) FindingKind {
	switch {
	case k == shortOfCPU:
		return CPU
	case k.Function != "":
		return Code
	case k.Holds != "":
		return Saturated
	}
	return unnamed
}

// saturatedLocks returns the locks and pools at which no one holder causes two fifths of a route's waiting.
// So two holders that share it evenly are still named, each for itself. Each route is judged alone,
// because all channels of tokens go by one name.
func saturatedLocks(culprits []Culprit) map[string]bool {
	total := make(map[string]time.Duration)
	saturated := make(map[string]bool)
	for _, c := range culprits {
		if lock := KeyOf(&c.Main.Cause).Holds; lock != "" {
			total[lock] += c.Time
			saturated[lock] = true
		}
	}
	for _, c := range culprits {
		if key := KeyOf(&c.Main.Cause); key.Function != "" && c.Time >= total[key.Holds]/5*2 {
			delete(saturated, key.Holds)
		}
	}
	return saturated
}
