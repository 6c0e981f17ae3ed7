package logs

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/routes"
	"github.com/lockspan/lockspan/trace"
)

// requestLines decides which slow requests get a lock.request line in a quiet log, and how full a line.
//
// It matters more that every request has a line than that any has every detail. So the collector admits
// a request by paying for its shortest line. When the sink's goroutine comes to write it, that pays the
// difference for a fuller one if there are bytes to spare.
type requestLines struct {
	budget *budget
	routes map[string]*routeHistory // only the collector's goroutine uses it

	lastWhole time.Time // when a line last had every detail; only the sink's goroutine uses it
}

// routeHistory is what has been logged of one route.
type routeHistory struct {
	last    time.Time
	slowest peak
}

const (
	// The last of the requests' share is kept for those that tell the most.
	reservedForTelling = 0.1

	// Only the first of it goes on further parts, since a convoy may need the rest.
	spareForParts = 0.9
)

// admit reports whether r gets a line.
func (l *requestLines) admit(r *trace.Request) bool {
	left := l.budget.requests.left()
	if left <= 0 || left < reservedForTelling && !l.isTelling(r) {
		return false
	}
	l.budget.requests.spend(ofRequest(shortest(r)).size())
	l.remember(r)
	return true
}

// isTelling keeps a flood on one route from hiding a rare or far slower request.
func (l *requestLines) isTelling(r *trace.Request) bool {
	h := l.routes[r.Name]
	return h == nil || time.Since(h.last) >= time.Second || r.Duration > 2*h.slowest.duration
}

func (l *requestLines) remember(r *trace.Request) {
	h := l.routes[r.Name]
	if h == nil {
		if len(l.routes) == maxKinds {
			clear(l.routes)
		}
		h = new(routeHistory)
		l.routes[r.Name] = h
	}
	h.last = time.Now()
	h.slowest.note(r.Duration)
}

// entryOf returns the fullest line that there is room for, for a request that was admitted.
func (l *requestLines) entryOf(r *trace.Request) *entry {
	paid := ofRequest(shortest(r))
	hasSpare := l.budget.requests.left() > spareForParts
	var fuller *entry
	switch {
	// A burst of other lines leaves the budget short of ample, though slow requests may be few.
	case l.budget.isAmple(), hasSpare && time.Since(l.lastWhole) >= time.Second:
		fuller = ofRequest(r)
		l.lastWhole = time.Now()
	case hasSpare:
		fuller = ofRequest(abridged(r, 3))
	default:
		return paid
	}
	l.budget.requests.spend(max(0, fuller.size()-paid.size()))
	return fuller
}

// abridged returns a copy of r that names only the culprits of its largest parts, without their import paths.
func abridged(r *trace.Request, named int) *trace.Request {
	short := *r
	short.Parts = routes.Outline(r.Parts, named)
	for i := range short.Parts {
		site := &short.Parts[i].Site
		site.Function = callsite.Short(site.Function)
	}
	return &short
}

func shortest(r *trace.Request) *trace.Request {
	short := abridged(r, 1)
	for i := range short.Parts {
		short.Parts[i].Request = ""
	}
	return short
}

func ofRequest(r *trace.Request) *entry {
	return &entry{
		level:   zerolog.WarnLevel,
		message: fields.Request,
		request: r.Span,
		fields:  fields.OfRequest(r).Start(r.Start),
		lists:   []fields.List{fields.PartsOfRequest(r)},
		tell:    func(s *speech) { s.request(r) },
	}
}
