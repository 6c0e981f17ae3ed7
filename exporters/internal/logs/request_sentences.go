package logs

import (
	"strings"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file has what the console says of requests. It leaves out what is under a twentieth of their time.

func (s *speech) request(r *trace.Request) {
	if r.Stuck {
		s.say("%s is stuck, after %s.", r.Name, lasting(r.Duration))
	} else {
		s.say("%s took %s.", r.Name, lasting(r.Duration))
	}
	for i := range r.Parts {
		if p := &r.Parts[i]; p.Duration >= r.Duration/20 {
			s.say("%s was spent %s.", lasting(p.Duration), routes.PhraseWithLine(&p.Cause))
			if more := routes.Elaborate(&p.Cause); i == 0 && len(more) > 0 {
				s.add(strings.Join(more, " "))
			}
		}
	}
	if r.Unexplained >= r.Duration/20 {
		s.say("%s is not explained.", lasting(r.Unexplained))
	}
}

func (s *speech) requests(sum *fields.RouteSum) {
	s.say("%s had %s in %s.", sum.Name, count(sum.Count, "request"), lasting(sum.Interval))
	if sum.Count > 1 {
		s.add("Half took up to " + lasting(sum.P50) + ", and 99% up to " + lasting(sum.P99) + ".")
	}
	switch {
	case sum.SlowTime == 0:
		s.add("None was slow.")
		return
	case sum.Slow == 0:
		s.say("Those that were stuck took another %s.", lasting(sum.SlowTime))
	default:
		s.say("%s took over %s.", prose.Number(sum.Slow), lasting(sum.Threshold))
	}
	if sum.Stuck > 0 {
		s.add(prose.Number(sum.Stuck) + " got stuck.")
	}
	culprits := routes.Culprits(&sum.RouteTally)
	for _, c := range culprits[:min(len(culprits), 2)] {
		if c.Share >= 0.05 {
			s.say("%s of their time was %s.", routes.Percent(c.Share), routes.PhraseWithLine(&c.Main.Cause))
		}
	}
	if sum.LongestRequest.HasTraceID() {
		s.add("Slowest: " + traceOf(sum.LongestRequest))
	}
}

func (s *speech) end(waits, requests int64) {
	var counts []string
	if requests > 0 {
		counts = append(counts, count(requests, "request"))
	}
	if waits > 0 {
		counts = append(counts, count(waits, "wait"))
	}
	s.say("The sums are complete, with %s in all.", strings.Join(counts, " and "))
}
