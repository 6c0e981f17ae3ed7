// Package verdict decides which reports fail "lockspan go test", and prints them.
package verdict

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/naming"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace"
)

// Verdict is that on one test binary.
type Verdict struct {
	accepted [][]string
	out      io.Writer
	abort    func()
	failed   atomic.Bool
}

// New takes the accepted cycles, a line each, as the names of their locks with commas
// between. It calls abort after a deadlock that would hang the test.
func New(accepted string, out io.Writer, abort func()) *Verdict {
	v := &Verdict{out: out, abort: abort}
	for _, cycle := range strings.Split(accepted, "\n") {
		names := strings.Split(cycle, ",")
		for i, name := range names {
			names[i] = strings.TrimSpace(name)
		}
		v.accepted = append(v.accepted, set(names))
	}
	return v
}

func set(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// Failed reports whether there was a fault that is not accepted.
func (v *Verdict) Failed() bool { return v.failed.Load() }

// fault is a cycle of locks, and the stacks that make it.
type fault struct {
	title  string
	locks  []string
	stacks []stack
}

type stack struct {
	caption string
	sites   []trace.Site
}

func (f *fault) add(sites []trace.Site, format string, goroutine int64, lock trace.Lock) {
	f.locks = append(f.locks, lock.Name)
	f.stacks = append(f.stacks, stack{fmt.Sprintf(format, goroutine, lock.Name), sites})
}

// Sink takes the records to judge, and ignores any other.
func (v *Verdict) Sink() trace.Sink {
	return trace.Sink{
		Wants: func(r trace.Record) bool {
			switch r.(type) {
			case *trace.Order, *trace.Deadlock:
				return true
			}
			return false
		},
		Handle: func(r trace.Record) {
			switch r := r.(type) {
			case *trace.Order:
				v.order(r)
			case *trace.Deadlock:
				v.deadlock(r)
			}
		},
	}
}

// order judges an inversion or a nested read lock.
func (v *Verdict) order(o *trace.Order) {
	f := fault{title: "lock order inversion: " + o.String()}
	if len(o.Cycle) == 1 {
		f.title = "nested read lock: " + o.String()
	}
	for _, n := range o.Cycle {
		f.add(n.OuterAt, "goroutine %d held %q, taken at", n.Goroutine, n.Outer)
		f.add(n.Stack, "goroutine %d then took %q at", n.Goroutine, n.Inner)
	}
	v.judge(f)
}

// deadlock judges a cycle of waits.
func (v *Verdict) deadlock(d *trace.Deadlock) {
	if slices.ContainsFunc(d.Cycle, func(l trace.Link) bool { return l.Wants.Kind == aqs.KindPool || l.Wants.Kind == aqs.KindGate }) {
		return // a correct test may have handed the permit to another goroutine
	}
	f := fault{title: "deadlock: " + d.String()}
	for _, l := range d.Cycle {
		if !l.Queued {
			f.add(l.HeldAt, "goroutine %d holds %q, taken at", l.Goroutine, l.Holds)
		}
		f.add(l.Stack, "goroutine %d waits for %q at", l.Goroutine, l.Wants)
	}
	if v.judge(f) && !slices.ContainsFunc(d.Cycle, func(l trace.Link) bool { return l.Cancellable }) {
		v.abort()
	}
}

// judge reports whether f counts.
func (v *Verdict) judge(f fault) bool {
	locks := set(f.locks)
	if slices.ContainsFunc(v.accepted, func(cycle []string) bool { return slices.Equal(cycle, locks) }) ||
		slices.ContainsFunc(f.stacks, func(s stack) bool { return len(s.sites) > 0 && naming.Accepted(callsite.Frame(s.sites[0])) }) {
		return false
	}
	var b strings.Builder
	fmt.Fprintf(&b, "lockspan: %s\n", f.title)
	for _, s := range f.stacks {
		fmt.Fprintf(&b, "\n    %s\n", s.caption)
		for _, site := range s.sites {
			fmt.Fprintf(&b, "        %s\n            %s:%d\n", callsite.Short(site.Function), site.File, site.Line)
		}
	}
	fmt.Fprintf(&b, "\n    If this is safe, put //lockspan:accept on one of the lines that lock, or pass -accept=%s\n\n", strings.Join(locks, ","))
	v.failed.Store(true)
	_, _ = io.WriteString(v.out, b.String()) // the exit code tells in any case
	if !runtimelink.Patched {                // nothing will ask for the verdict at exit
		v.abort()
	}
	return true
}
