package routes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// IdleRemark is what to say of a route that [Route.Idles].
const IdleRemark = "Its requests are mostly slow, and nothing was seen to hold them up, as in a long poll."

const ifMeant = "If that is meant, as in a long poll, there is nothing to fix."

// Headline returns the verdict in one sentence.
func (v *Verdict) Headline() string {
	switch {
	case v.First != nil:
		return "Fix first: " + v.First.claim()
	case v.Requests == 0 && v.SlowTime == 0:
		return "No request was seen."
	case v.SlowTime == 0:
		return "No request was slow."
	}
	return "No cause stands out in the time of the slow requests."
}

// Details returns the sentences that follow the headline.
func (v *Verdict) Details() (sentences []string) {
	switch {
	case v.First != nil:
		sentences = v.First.details(v.Routes)
	case v.SlowTime > 0:
		sentences = append(sentences, v.byState())
	}
	for i := range v.Next {
		sentences = append(sentences, "Close behind: "+v.Next[i].claim())
	}
	if v.Elsewhere != nil {
		sentences = append(sentences, "If "+v.First.Route.Name+" is slow by design, as a long poll is, then: "+
			v.Elsewhere.claim())
	}
	return sentences
}

// Counts returns "412 of 9,840 requests took over 100 ms, and 98% of their time is explained."
// The threshold is 0 if it is not known.
func (v *Verdict) Counts(threshold time.Duration) string {
	requests := prose.Count(v.Requests, "request")
	slow := "took over " + Duration(threshold)
	if threshold == 0 {
		slow = "counted as slow"
	}
	if v.SlowTime == 0 {
		return fmt.Sprintf("0 of %s %s.", requests, slow)
	}
	text := fmt.Sprintf("%s of %s %s, and %s of their time is explained.",
		prose.Number(v.Slow), requests, slow, Percent(v.Explained))
	if v.Stuck > 0 {
		text += fmt.Sprintf(" %s got stuck.", prose.Number(v.Stuck))
	}
	return text
}

// claim returns "shop.Refresh (catalog.go:97) causes 94% of the time of slow GET /price requests."
func (f *Finding) claim() string {
	share := Percent(f.Culprit.Share) + " of the time of slow " + f.Route.Name + " requests"
	if c := f.Culprit.suspected(); c != nil {
		share += ", unless " + Site(c.Suspect) + " is behind that"
	}
	share += "."
	switch f.Kind {
	case CPU:
		return "the process is short of CPU. Waiting for a CPU or the garbage collector (GC) is " + share
	case Saturated:
		return f.Culprit.Main.Holds + " is saturated. Waiting for it is " + share
	}
	return Site(f.Culprit.Main.Site) + " causes " + share
}

func (f *Finding) details(routes []Route) (sentences []string) {
	switch f.Kind {
	case CPU:
		sentences = append(runners(routes), cpuAdvice)
	case Saturated:
		sentences = f.keepers()
	default:
		sentences = f.explainCode()
	}
	if f.idles {
		sentences = append(sentences, ifMeant)
	}
	if len(f.OtherRoutes) > 0 {
		sentences = append(sentences, "It also slows "+someOf(f.OtherRoutes)+".")
	}
	return sentences
}

// explainCode says what a function was doing. One that both holds a lock and waits for it, as a helper
// that makes all queries does, says little by its name, so this adds for which routes it held.
func (f *Finding) explainCode() []string {
	main := f.Culprit.Main.Cause
	if c := f.Culprit.suspected(); c != nil {
		main.Suspect, main.SuspectIn = c.Suspect, c.SuspectIn
	}
	sentences := Explain(&main)
	if main.Holds == "" || main.Waiter.Function != main.Site.Function {
		return sentences
	}
	queues := "Its calls queue behind each other."
	if mostAreSlow := 2*f.Route.Slow >= f.Route.Count; mostAreSlow {
		queues = "Its calls queue behind each other, and " + main.Holds + " is saturated."
	}
	if keepers := largestShares(f.Culprit.Causes, func(c *trace.Cause) string { return c.Request }); keepers != "" {
		queues += " It holds that for " + keepers + "."
	}
	return append(sentences, queues)
}

// keepers says who keeps a saturated lock: by route, or else by function.
func (f *Finding) keepers() []string {
	sentences := []string{"Its holders are not known."}
	keeperOf := func(c *trace.Cause) string { return cmp.Or(c.Request, callsite.Short(c.Site.Function)) }
	if keepers := largestShares(f.Culprit.Causes, keeperOf); keepers != "" {
		sentences[0] = "No one function keeps it most of the time. It is kept by " + keepers + "."
	}
	if c := f.Culprit.suspected(); c != nil {
		sentences = append(sentences, suspicion(c))
	}
	return sentences
}

// runners says where slow requests were while they did have a CPU. Other code may use more of it.
func runners(routes []Route) []string {
	var running []trace.CauseTime
	for _, r := range routes {
		for _, c := range r.Causes {
			if c.State == probe.StateRunning && !c.Behind {
				running = append(running, c)
			}
		}
	}
	functions := largestShares(running, func(c *trace.Cause) string { return callsite.Short(c.Site.Function) })
	if functions == "" {
		return nil
	}
	return []string{"When slow requests did run, they were in " + functions + "."}
}

// largestShares adds up causes by a name, and returns "GET /a (60%) and GET /b (30%)". It returns "" if
// none with a share worth telling has a name.
func largestShares(causes []trace.CauseTime, nameOf func(*trace.Cause) string) string {
	shares := make(map[string]float64)
	var total float64
	for i := range causes {
		total += float64(causes[i].Time)
		shares[nameOf(&causes[i].Cause)] += float64(causes[i].Time)
	}
	var list []string
	for _, name := range largestFirst(shares) {
		if name != "" && shares[name] >= total/50 {
			list = append(list, name+" ("+prose.Percent(shares[name], total)+")")
		}
	}
	return someOf(list)
}

// byState returns "Their time was 40% waiting for the network, 35% running on the CPU and 25% unexplained."
// Routes that idle are left out, unless there are no others.
func (v *Verdict) byState() string {
	times := make(map[string]float64)
	var total float64
	for _, r := range v.Routes {
		if r.Idles && total > 0 {
			break
		}
		total += float64(r.SlowTime)
		times["unexplained"] += (1 - Explained(r.RouteTally)) * float64(r.SlowTime)
		for _, c := range r.Causes {
			state := cmp.Or(Doing(c.State), "in other ways")
			if c.Behind {
				state = "behind other work"
			}
			times[state] += float64(c.Time) / float64(max(r.Examined, 1)) * float64(r.SlowTime)
		}
	}
	var states []string
	for _, state := range largestFirst(times) {
		if times[state] >= total/50 {
			states = append(states, prose.Percent(times[state], total)+" "+state)
		}
	}
	return "Their time was " + series(states) + "."
}

func largestFirst(sizes map[string]float64) []string {
	return slices.SortedFunc(maps.Keys(sizes), func(a, b string) int {
		return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b))
	})
}

// someOf returns "a, b, c and 4 others".
func someOf(items []string) string {
	const shown = 3
	if len(items) <= shown+1 {
		return series(items)
	}
	return strings.Join(items[:shown], ", ") + " and " + prose.Count(int64(len(items)-shown), "other")
}

// series returns "a, b and c".
func series(items []string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	last := len(items) - 1
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// Percent returns "94%" for 0.94.
func Percent(share float64) string { return prose.Percent(min(share, 1), 1) }

// Duration returns "320 ms".
func Duration(d time.Duration) string { return prose.Duration(float64(d) / float64(time.Millisecond)) }
