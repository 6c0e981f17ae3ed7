package e2e

import (
	"encoding/json"
	"slices"
	"strconv"
	"testing"
)

// traces is an answer of Jaeger's query API.
type traces []struct {
	Spans    []*span
	Warnings []string
}

type span struct {
	TraceID, SpanID     string
	Name                string `json:"operationName"`
	StartTime, Duration int64  // µs
	References          []struct{ RefType, TraceID, SpanID string }
	Tags                fields
	Logs                []struct{ Fields fields }
	Warnings            []string
}

type fields []struct {
	Key   string
	Value scalar
}

// scalar is the text of a JSON string, or any other JSON value as it was written.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, (*string)(s))
	}
	*s = scalar(data)
	return nil
}

func (f fields) get(key string) string {
	for _, field := range f {
		if field.Key == key {
			return string(field.Value)
		}
	}
	return ""
}

func (f fields) number(t *testing.T, key string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(f.get(key), 64)
	if err != nil {
		t.Errorf("%s: %v", key, err)
	}
	return n
}

func (s *span) events() (names []string) {
	for _, log := range s.Logs {
		names = append(names, log.Fields.get("event"))
	}
	return names
}

func (s *span) wantTags(t *testing.T, want map[string]string) {
	t.Helper()
	for key, value := range want {
		if got := s.Tags.get(key); got != value {
			t.Errorf("%s: %s is %q, want %q", s.Name, key, got, value)
		}
	}
}

func (all traces) where(match func(*span) bool) (found []*span) {
	for _, trace := range all {
		for _, s := range trace.Spans {
			if match(s) {
				found = append(found, s)
			}
		}
	}
	return found
}

func (all traces) named(name string) []*span {
	return all.where(func(s *span) bool { return s.Name == name })
}

func (all traces) inTrace(id string) []*span {
	return all.where(func(s *span) bool { return s.TraceID == id })
}

// referenced returns the spans that s refers to, as far as Jaeger has them.
func (all traces) referenced(s *span, refType string) (found []*span) {
	for _, r := range s.References {
		if r.RefType == refType {
			found = append(found, all.where(func(o *span) bool { return o.TraceID == r.TraceID && o.SpanID == r.SpanID })...)
		}
	}
	return found
}

func (all traces) linkedFrom(s *span) []*span { return all.referenced(s, "FOLLOWS_FROM") }

func (all traces) children(parent *span, name string) []*span {
	return slices.DeleteFunc(all.named(name), func(s *span) bool {
		return !slices.Contains(all.referenced(s, "CHILD_OF"), parent)
	})
}

// path returns a span for each name, each a child of the one before, or nil.
func (all traces) path(names ...string) []*span {
	return all.pathWhere(names, func([]*span) bool { return true })
}

func (all traces) pathWhere(names []string, match func([]*span) bool) []*span {
	var paths [][]*span
	for _, s := range all.named(names[0]) {
		paths = append(paths, []*span{s})
	}
	for _, name := range names[1:] {
		var longer [][]*span
		for _, path := range paths {
			for _, child := range all.children(path[len(path)-1], name) {
				longer = append(longer, append(slices.Clone(path), child))
			}
		}
		paths = longer
	}
	if i := slices.IndexFunc(paths, match); i >= 0 {
		return paths[i]
	}
	return nil
}

// partNaming returns a request and a child of it whose cause is the function, or nils.
func (all traces) partNaming(route, function string) (request, part *span) {
	for _, part := range all.where(func(s *span) bool { return s.Tags.get("lock.cause.ms") != "" }) {
		parents := all.referenced(part, "CHILD_OF")
		if part.Tags.get("lock.cause.function") == function && len(parents) == 1 && parents[0].Name == route {
			return parents[0], part
		}
	}
	return nil, nil
}

func (all traces) mustPath(t *testing.T, names ...string) []*span {
	t.Helper()
	path := all.path(names...)
	if path == nil {
		t.Fatalf("Jaeger has no %q", names)
	}
	return path
}

func one(t *testing.T, what string, spans []*span) *span {
	t.Helper()
	if len(spans) != 1 {
		t.Fatalf("%s: got %d spans, want one", what, len(spans))
	}
	return spans[0]
}

// wantLink returns the span that s links to.
func (all traces) wantLink(t *testing.T, s *span, name string) *span {
	t.Helper()
	linked := one(t, "the link of "+s.Name, all.linkedFrom(s))
	if linked.Name != name {
		t.Fatalf("%s links to %s, want %s", s.Name, linked.Name, name)
	}
	return linked
}

// wantWellFormed checks what the UI needs: no warnings, and within a trace no
// reference but the one to the parent, so that there can be no cycle.
func (all traces) wantWellFormed(t *testing.T) {
	t.Helper()
	if len(all) == 0 {
		t.Error("Jaeger has no traces")
	}
	for _, trace := range all {
		if len(trace.Warnings) > 0 {
			t.Errorf("Jaeger warns of a trace: %q", trace.Warnings)
		}
		for _, s := range trace.Spans {
			if len(s.Warnings) > 0 {
				t.Errorf("Jaeger warns of %s: %q", s.Name, s.Warnings)
			}
			for i, r := range s.References {
				if r.TraceID == s.TraceID && (i > 0 || r.RefType != "CHILD_OF") {
					t.Errorf("%s has a link within its own trace: %+v", s.Name, s.References)
				}
			}
			if len(all.referenced(s, "CHILD_OF"))+len(all.linkedFrom(s)) != len(s.References) {
				t.Errorf("%s refers to a span that Jaeger does not have: %+v", s.Name, s.References)
			}
		}
	}
}
