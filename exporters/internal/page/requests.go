package page

import (
	"slices"
	"time"

	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// This file picks the few slow requests whose timelines the page keeps. A record never changes, so it is
// shared, and described only when somebody looks.

// keptRequest is one record of a request. A stuck request has several, all with one id.
type keptRequest struct {
	id int64
	*trace.Request
}

// requestLog has the requests that are kept whatever the period.
type requestLog struct {
	lastID int64
	stuck  []keptRequest      // that have not been seen to end, oldest first
	latest named[keptRequest] // to end, by route
}

func (l *requestLog) add(r *trace.Request, now time.Time) keptRequest {
	kept := keptRequest{Request: r}
	if i := slices.IndexFunc(l.stuck, kept.continues); i >= 0 {
		kept.id = l.stuck[i].id
		l.stuck[i] = kept
	} else {
		l.lastID++
		kept.id = l.lastID
		l.stuck = append(l.stuck, kept)
	}
	l.stuck = slices.DeleteFunc(l.stuck, func(other keptRequest) bool { return !other.isStuckAt(now) })
	if len(l.stuck) > maxStuck {
		l.stuck = slices.Delete(l.stuck, maxStuck, len(l.stuck))
	}
	if !r.Stuck {
		*l.latest.at(l.latest.admit(r.Name)) = kept
	}
	return kept
}

// continues reports whether r is a later record of the same request. Two readings of one start differ
// slightly, so they cannot be compared for equality.
func (r keptRequest) continues(earlier keptRequest) bool {
	midpoint := earlier.Start.Add(earlier.Duration / 2)
	sameTrace := r.Span.TraceID() == earlier.Span.TraceID()
	return r.Goroutine == earlier.Goroutine && sameTrace && r.Start.Before(midpoint)
}

// recordLateness is how long after it was due a record is still expected.
const recordLateness = 10 * time.Second

// isStuckAt is false once the next record is overdue. A stuck request gets one whenever its age has
// doubled, so the record of its end has then been dropped.
func (r keptRequest) isStuckAt(now time.Time) bool {
	return r.Stuck && now.Sub(r.Start) < 2*r.Duration+recordLateness
}

// copy leaves out the requests that cannot be said to be stuck now.
func (l *requestLog) copy(now time.Time, stopped bool) (out requestLog) {
	for _, r := range l.stuck {
		if !stopped && r.isStuckAt(now) {
			out.stuck = append(out.stuck, r)
		}
	}
	for name, r := range l.latest {
		*out.latest.at(name) = *r
	}
	return out
}

// examples has, for each route, its slowest request, and the one that lost most to each culprit.
type examples map[exampleKey]example

type exampleKey struct {
	route   string
	culprit routes.Key
	slowest bool // and then there is no culprit
}

type example struct {
	keptRequest
	lost time.Duration
}

func (e *examples) offerRequest(r keptRequest) {
	e.offer(exampleKey{route: r.Name, slowest: true}, example{r, r.Duration})
	lost := make(map[routes.Key]time.Duration)
	for i := range r.Parts {
		lost[routes.KeyOf(&r.Parts[i].Cause)] += r.Parts[i].Duration
	}
	for culprit, d := range lost {
		e.offer(exampleKey{route: r.Name, culprit: culprit}, example{r, d})
	}
}

// offer keeps the candidate if it lost more than the present example. When there is no room, the one
// that lost least goes.
func (e *examples) offer(key exampleKey, candidate example) {
	if *e == nil {
		*e = make(examples)
	}
	present := (*e)[key]
	isNewer := candidate.id == present.id && candidate.Duration > present.Duration
	if candidate.lost <= present.lost && !isNewer {
		return
	}
	(*e)[key] = candidate
	if len(*e) <= maxExamples {
		return
	}
	least := key
	for other, kept := range *e {
		if kept.lost < (*e)[least].lost {
			least = other
		}
	}
	delete(*e, least)
}
