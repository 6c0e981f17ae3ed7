package follow

import (
	"bytes"
	"compress/gzip"
	"context"
	"go/version"
	"io"
	"reflect"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"time"
	"unsafe"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/lockspan/lockspan/internal/goroutine"
)

func labelled(pairs ...string) context.Context {
	return pprof.WithLabels(context.Background(), pprof.Labels(pairs...))
}

func TestLabelsAreKnownFromGo124(t *testing.T) {
	if v := runtime.Version(); version.IsValid(v) && labelsKnown != (version.Compare(v, "go1.24") >= 0) {
		t.Errorf("on %s, known: %v", v, labelsKnown)
	}
}

func TestOtherLayoutsAreRefused(t *testing.T) {
	for _, layout := range []reflect.Type{
		reflect.TypeFor[map[string]string](),
		reflect.TypeFor[[]string](),
		reflect.TypeFor[[]struct{ key, value, unit string }](),
		reflect.TypeFor[struct{ List, More []label }](),
	} {
		if isLabelSlice(layout) {
			t.Errorf("%v is accepted", layout)
		}
	}
}

func TestRequestsAreFollowedWithoutLabels(t *testing.T) {
	defer func(known bool) { labelsKnown = known }(labelsKnown)
	labelsKnown = false
	root := start(none, server)
	start(none, client).End()
	inner := start(root)
	if goroutine.Labels() != nil {
		t.Error("labels were set")
	}
	expect(t, inner)
	is(t, holding(acquire()), inner, false)
	elsewhere(func() { expect(t, none) })
}

func TestLeakedLockIsNotALaterBindingsWithoutLabels(t *testing.T) {
	defer func(known bool) { labelsKnown = known }(labelsKnown)
	labelsKnown = false
	job, mark, since := startElsewhere(none), acquire(), time.Now().Add(-time.Second)
	defer Bind(job)()
	is(t, Holding(goroutine.ID(), mark, since), none, false)
	is(t, holding(mark), job, false)
}

func TestUsersLabelsAreNeverTakenForANode(t *testing.T) {
	needLabels(t)
	pprof.SetGoroutineLabels(labelled("a", "1", "a", "2")) // leaves spare capacity
	users := goroutine.Labels()
	start(none)
	copied := labelsAt(goroutine.Labels())
	if nodeAt(users) != nil || nodeAt(unsafe.Pointer(&copied)) != nil || nodeAt(goroutine.Labels()) == nil {
		t.Error("a label set was mistaken")
	}
}

func TestEndRestoresLabelsUnlessTheUserHasChangedThem(t *testing.T) {
	for _, ctx := range []context.Context{context.Background(), labelled("a", "1")} {
		pprof.SetGoroutineLabels(ctx)
		before := goroutine.Labels()
		root := start(none)
		inner, unbind := start(root), Bind(root)
		root.End()
		inner.End()
		unbind()
		if goroutine.Labels() != before {
			t.Error("the labels were not restored")
		}

		root = start(none)
		pprof.SetGoroutineLabels(labelled("b", "2"))
		changed := goroutine.Labels()
		for range 30 {
			start(root).End()
		}
		root.End()
		if goroutine.Labels() != changed {
			t.Error("the user's change was undone")
		}
	}
}

func TestGoroutineProfileShowsOnlyTheUsersLabels(t *testing.T) {
	pprof.SetGoroutineLabels(labelled("tenant", "profiled", "zone", "b"))
	defer start(start(none)).End()
	spawn(t).do(func() {})
	var profile strings.Builder
	if err := pprof.Lookup("goroutine").WriteTo(&profile, 1); err != nil {
		t.Fatal(err)
	}
	if n := strings.Count(profile.String(), `# labels: {"tenant":"profiled", "zone":"b"}`+"\n"); n != 2 {
		t.Errorf("%d goroutines have the labels, want 2:\n%s", n, &profile)
	}
}

func TestTracebackIsUnchanged(t *testing.T) {
	t.Setenv("GODEBUG", "tracebacklabels=1")
	header := func() string {
		stack := make([]byte, 200)
		line, _, _ := bytes.Cut(stack[:runtime.Stack(stack, false)], []byte("\n"))
		return string(line)
	}
	for _, ctx := range []context.Context{context.Background(), labelled("tenant", "a")} {
		pprof.SetGoroutineLabels(ctx)
		want := header()
		if version.Compare(runtime.Version(), "go1.26") >= 0 && strings.Contains(want, "tenant") == (ctx == context.Background()) {
			t.Errorf("labels are not printed as expected: %s", want)
		}
		span := start(none)
		if got := header(); got != want {
			t.Errorf("%s, want %s", got, want)
		}
		span.End()
	}
}

func TestCPUProfileShowsOnlyTheUsersLabels(t *testing.T) {
	seen := map[string]bool{}
	for deadline := time.Now().Add(time.Minute); !seen["tenant=a"] || !seen[""]; {
		if time.Now().After(deadline) {
			t.Fatalf("too few samples: %v", seen)
		}
		var profile bytes.Buffer
		if err := pprof.StartCPUProfile(&profile); err != nil {
			t.Skip(err)
		}
		for _, ctx := range []context.Context{context.Background(), labelled("tenant", "a")} {
			pprof.SetGoroutineLabels(ctx)
			root := start(none)
			elsewhere(func() {
				for begun := time.Now(); time.Since(begun) < 60*time.Millisecond; {
					start(root).End()
				}
			})
			root.End()
		}
		pprof.StopCPUProfile()
		for _, labels := range sampleLabels(t, &profile) {
			seen[labels] = true
		}
	}
	if len(seen) != 2 {
		t.Errorf("samples have the labels %v", seen)
	}
}

// sampleLabels returns each sample's labels. The numbers are profile.proto's.
func sampleLabels(t *testing.T, compressed io.Reader) (samples []string) {
	t.Helper()
	r, err := gzip.NewReader(compressed)
	if err != nil {
		t.Fatal(err)
	}
	profile, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	table := fields(profile, 6)
	text := func(label []byte, number protowire.Number) string {
		i, _ := protowire.ConsumeVarint(bytes.Join(fields(label, number), nil))
		return string(table[i])
	}
	for _, sample := range fields(profile, 2) {
		var labels []string
		for _, label := range fields(sample, 3) {
			labels = append(labels, text(label, 1)+"="+text(label, 2))
		}
		samples = append(samples, strings.Join(labels, ","))
	}
	return samples
}

func fields(message []byte, want protowire.Number) (values [][]byte) {
	for len(message) > 0 {
		number, kind, n := protowire.ConsumeTag(message)
		value := message[n:][:protowire.ConsumeFieldValue(number, kind, message[n:])]
		message = message[n+len(value):]
		if kind == protowire.BytesType {
			value, _ = protowire.ConsumeBytes(value)
		}
		if number == want {
			values = append(values, value)
		}
	}
	return values
}
