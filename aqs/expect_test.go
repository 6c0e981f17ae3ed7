package aqs_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/aqs"
)

// Actors call these too, so none of them ends the test.

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func wantSlice[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("error = %v, want %v", got, want)
	}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %s", part, text)
		}
	}
}

// wantPanic returns the panic's value if that is an error.
func wantPanic(t *testing.T, f func(), parts ...string) (err error) {
	t.Helper()
	defer func() {
		t.Helper()
		v := recover()
		if v == nil {
			t.Errorf("no panic, want one that says %q", parts)
			return
		}
		wantText(t, fmt.Sprint(v), parts...)
		err, _ = v.(error)
	}()
	f()
	return nil
}

// wantIdle checks that l is free, has nobody queued, and still works.
func wantIdle(t *testing.T, l lock) {
	t.Helper()
	s := l.Inspect()
	wantEqual(t, "state at rest", s.State, aqs.State{Fair: s.Fair})
	wantSlice(t, "queue at rest", s.Queue, nil)
	if !l.TryLockFor(0) {
		t.Error("a lock at rest cannot be acquired")
		return
	}
	l.Unlock()
}

func cancelledContext() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}
