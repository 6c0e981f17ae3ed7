package exporters_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
)

// patience is only ever used up by a test that fails.
const patience = 20 * time.Second

func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func succeeds(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t *testing.T, err error, saying ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one that says %q", saying)
	}
	contains(t, err.Error(), saying...)
}

func only[T any](t *testing.T, what string, items []T) T {
	t.Helper()
	if len(items) != 1 {
		t.Fatalf("%d of %s, want 1: %v", len(items), what, items)
	}
	return items[0]
}

// fields are those of a log line or a span, so that one check serves both.
type fields map[string]any

func fieldsOf(attributes []attribute.KeyValue) fields {
	f := make(fields)
	for _, a := range attributes {
		f[string(a.Key)] = a.Value.AsInterface()
	}
	return f
}

// has compares as text, because JSON has one kind of number. Nil means absent.
func (f fields) has(t *testing.T, want fields) {
	t.Helper()
	for key := range want {
		equal(t, key, f.text(key), want.text(key))
	}
}

func (f fields) text(key string) string { return fmt.Sprint(f[key]) }

func (f fields) number(key string) float64 {
	n, _ := f[key].(float64)
	return n
}

func (f fields) list(key string) (list []fields) {
	items, _ := f[key].([]any)
	for _, item := range items {
		list = append(list, item.(map[string]any))
	}
	return list
}
