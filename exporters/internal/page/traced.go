package page

import (
	"maps"

	oteltrace "go.opentelemetry.io/otel/trace"
)

// tracedSet is the ids of lockspan's own making for which it has sent a trace. Only some get one, and a
// link to any other would lead nowhere. It remembers the last maxTraced or more, and those of examples.
type tracedSet struct {
	newer, older map[oteltrace.TraceID]bool
}

// NoteTrace tells p that lockspan has made the span of a request. That may come before or after its record.
func (p *Page) NoteTrace(id oteltrace.TraceID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := &p.traced
	if t.newer == nil || len(t.newer) >= maxTraced {
		stillShown := t.among(p.history.sinceStart.examples)
		t.older = t.newer
		t.newer = stillShown
	}
	t.newer[id] = true
}

func (t *tracedSet) has(id oteltrace.TraceID) bool { return t.newer[id] || t.older[id] }

// among returns the ids of those examples that are in the set.
func (t *tracedSet) among(all examples) map[oteltrace.TraceID]bool {
	ids := make(map[oteltrace.TraceID]bool)
	for _, e := range all {
		if id := e.Span.TraceID(); t.has(id) {
			ids[id] = true
		}
	}
	return ids
}

// copy shares the older half, which no longer changes.
func (t *tracedSet) copy() tracedSet { return tracedSet{newer: maps.Clone(t.newer), older: t.older} }
