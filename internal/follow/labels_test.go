//go:build !lockspan_portable

package follow

import (
	"bytes"
	"compress/gzip"
	"context"
	"go/version"
	"io"
	"runtime"
	"runtime/pprof"
	"strings"
	"testing"
	"time"
	"unsafe"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

func labelled(pairs ...string) context.Context {
	return pprof.WithLabels(context.Background(), pprof.Labels(pairs...))
}

// startLabelled starts a root on a goroutine that has the labels of its context.
func startLabelled(ctx context.Context) trace.Span {
	pprof.SetGoroutineLabels(ctx)
	_, span := tracer.Start(ctx, "span")
	return span
}

func TestLabelsThatAreNotTheContextsAreLeftAsTheyAre(t *testing.T) {
	pprof.SetGoroutineLabels(labelled()) // as empty as ours, and as a library's goroutine-local storage
	theirs := runtimelink.Labels()
	root := start(none)
	inner, unbind := start(root), Bind(root)
	for _, step := range []func(){func() { spawn(t).inherits(none) }, unbind, func() { expect(t, inner) }, func() { inner.End() }, func() { root.End() }} {
		if step(); runtimelink.Labels() != theirs {
			t.Fatal("the labels were replaced")
		}
	}
}

func TestChildrenInheritUnderTheLabelsOfTheSpansContext(t *testing.T) {
	root := startLabelled(labelled("tenant", "a"))
	defer root.End()
	spawn(t).inherits(root)
	inner := start(root)
	spawn(t).inherits(inner)
}

func TestWorkerOfARequestThatEndedLongAgoPassesOnItsOwn(t *testing.T) {
	startUp := start(none)
	worker := spawn(t)
	startUp.End()
	for range 3 {
		runtime.GC()
		for range 20 * numBuckets {
			start(none).End()
		}
	}
	worker.do(func() {
		request := start(none, server)
		spawn(t).inherits(request)
	})
}

func TestNodeThatNoGoroutineInheritsIsFreed(t *testing.T) {
	freed := make(chan struct{})
	elsewhere(func() {
		n := new(node)
		runtime.SetFinalizer(n, func(*node) { close(freed) })
		passOnInLabels(context.Background(), n)
		if nodeOfLabels(runtimelink.Labels()) != n {
			t.Error("the node is not passed on")
		}
	})
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); runtime.GC() {
		select {
		case <-freed:
			return
		default:
		}
	}
	t.Fatal("the node is kept")
}

var (
	globalLabels [8]uintptr
	escaped      *byte
)

func TestLabelsInAnotherObjectAreNoCarrier(t *testing.T) {
	lookalike := new(struct {
		carrier
		set [24]byte
	})
	lookalike.carrier = carrier{mark: new(byte), node: new(node)}
	for name, labels := range map[string]*byte{
		"at a carrier's offset": &lookalike.set[0],
		"within a small object": &new([3]byte)[1],
		"within a large object": &new([1 << 20]byte)[setOffset],
		"in a global":           (*byte)(unsafe.Pointer(&globalLabels[4])),
	} {
		escaped = labels
		if carrierOf(labels) != nil {
			t.Errorf("labels %s were taken for ours", name)
		}
	}
}

func TestLabelsAreNotTouchedWhileDetailIsOff(t *testing.T) {
	defer probe.DetailOff.Store(probe.DetailOff.Swap(true))
	defer start(none).End()
	if runtimelink.Labels() != nil {
		t.Error("labels were set")
	}
}

func TestEndRestoresLabelsUnlessTheUserHasChangedThem(t *testing.T) {
	for _, ctx := range []context.Context{context.Background(), labelled("a", "1")} {
		pprof.SetGoroutineLabels(ctx)
		before := runtimelink.Labels()
		root := startLabelled(ctx)
		inner, unbind := start(root), Bind(root)
		root.End()
		inner.End()
		unbind()
		if runtimelink.Labels() != before {
			t.Error("the labels were not restored")
		}

		root = startLabelled(ctx)
		pprof.SetGoroutineLabels(labelled("b", "2"))
		changed := runtimelink.Labels()
		root.End()
		if runtimelink.Labels() != changed {
			t.Error("the user's change was undone")
		}
	}
}

func TestGoroutineProfileShowsOnlyTheUsersLabels(t *testing.T) {
	defer start(startLabelled(labelled("tenant", "profiled", "zone", "b"))).End()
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
		span := startLabelled(ctx)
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
			root := startLabelled(ctx)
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
