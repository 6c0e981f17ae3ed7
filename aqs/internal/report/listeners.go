// Package report tells the observer and the hooks what happens at a lock. It runs on the
// goroutine that uses the lock, and never looks at the lock itself.
package report

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lockspan/lockspan/internal/cacheline"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Detail is an aqs.Detail.
type Detail int32

// The levels of detail.
const (
	Default Detail = iota
	Off
	Contention
	All
)

var process struct {
	_         cacheline.Pad
	detour    atomic.Bool
	detail    atomic.Int32
	listeners atomic.Pointer[listeners] // nil if there are none

	configuring sync.Mutex // orders changes to the above
	_           cacheline.Pad
}

// Detour is the one global that fast paths read. It closes them when every acquire must
// be reported, or when goroutine ids need the slow method.
func Detour() *atomic.Bool { return &process.detour }

// listeners is an immutable list of everything that is installed.
type listeners struct {
	observer probe.Observer
	hooks    []*hookSet
}

type hookSet struct {
	Hooks
	panicked atomic.Bool
}

// Hooks has a function, or nil, for each of the probe.Points in order.
type Hooks [8]func(Call)

// Call is what a hook is told.
type Call struct {
	probe.Event
	Handle  *Handle
	Of      Lock
	Context context.Context
	Locals  *Locals // of the wait, if it is queued
}

// PinIfVerbose is for an acquire: see [Handle].
func (c *Call) PinIfVerbose() {
	if c.Verbose && !c.Handle.Pinned.Load() {
		c.Handle.Pinned.Store(true)
	}
}

// Lock is the lock that a call is about, which this package only carries.
type Lock interface{ Kind() probe.Kind }

func init() {
	configure(func(*listeners) {})
	probe.Attach = func(o probe.Observer) (detach func()) {
		configure(func(l *listeners) { l.observer = o })
		return func() { configure(func(l *listeners) { l.observer = nil }) }
	}
}

// AddHooks installs h after the others.
func AddHooks(h Hooks) (remove func()) {
	set := &hookSet{Hooks: h}
	configure(func(l *listeners) { l.hooks = append(l.hooks, set) })
	return func() {
		configure(func(l *listeners) {
			l.hooks = slices.DeleteFunc(l.hooks, func(other *hookSet) bool { return other == set })
		})
	}
}

// SetDetail sets the detail of locks that have none of their own.
func SetDetail(d Detail) (previous Detail) {
	configure(func(*listeners) { previous = Detail(process.detail.Swap(int32(d))) })
	return previous
}

// configure runs edit on a copy of the listeners, and installs that.
func configure(edit func(*listeners)) {
	process.configuring.Lock()
	defer process.configuring.Unlock()
	l := new(listeners)
	if current := process.listeners.Load(); current != nil {
		l.observer, l.hooks = current.observer, slices.Clone(current.hooks)
	}
	edit(l)
	if l.observer == nil && len(l.hooks) == 0 {
		l = nil
	}
	if process.listeners.Swap(l) != nil && l == nil {
		Notes.clear()
	}
	probe.DetailOff.Store(Detail(process.detail.Load()) == Off)
	process.detour.Store(!runtimelink.Trusted() || l != nil && Detail(process.detail.Load()) == All)
}

// Audience is who listens to a lock, and at what detail. The zero value is nobody.
type Audience struct {
	*listeners
	Verbose bool // the detail is All
}

// AudienceOf returns that of a lock which has the detail own.
func AudienceOf(own Detail) Audience {
	l, detail := process.listeners.Load(), cmp.Or(own, Detail(process.detail.Load()))
	if l == nil || detail == Off {
		return Audience{}
	}
	return Audience{l, detail == All}
}

// Everybody returns all who are installed, whatever the detail.
func Everybody() Audience { return Audience{listeners: process.listeners.Load()} }

// Listening reports whether a has anybody in it.
func (a Audience) Listening() bool { return a.listeners != nil }

// Observer returns the observer, or nil.
func (a Audience) Observer() probe.Observer {
	if !a.Listening() {
		return nil
	}
	return a.observer
}

// Observe tells the observer of an acquire that did not queue, or of a release.
func (a Audience) Observe(points probe.Points, e *probe.Event) {
	if a.observer != nil {
		a.observer.Unqueued(points, *e)
	}
}

// Fire calls the hooks for points, on the goroutine running.
func (a Audience) Fire(running int64, points probe.Points, call *Call) {
	if len(a.hooks) == 0 {
		return
	}
	probe.Shield(running, func() {
		for rest := uint8(points); rest != 0; rest &= rest - 1 {
			for _, set := range a.hooks {
				if hook := set.Hooks[bits.TrailingZeros8(rest)]; hook != nil {
					set.call(hook, call)
				}
			}
		}
	})
}

func (s *hookSet) call(hook func(Call), call *Call) {
	defer func() {
		if v := recover(); v != nil && !s.panicked.Swap(true) {
			fmt.Fprintf(os.Stderr, "aqs: a hook panicked, and further panics of its set will not be printed: %v\n%s", v, debug.Stack())
		}
	}()
	hook(*call)
}
