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

// process is the settings of the whole process. Every acquire reads them, so they have cache lines of
// their own.
var process struct {
	_               runtimelink.CacheLinePad
	fastPathsClosed atomic.Bool
	detail          atomic.Int32
	listeners       atomic.Pointer[listeners] // nil if there are none

	configuring sync.Mutex // orders changes to the above
	_           runtimelink.CacheLinePad
}

// FastPathsClosed returns the one global that fast paths read. It is set while every acquire must be
// reported, and when goroutine ids need the slow method.
func FastPathsClosed() *atomic.Bool { return &process.fastPathsClosed }

// listeners is an immutable list of everything that is installed.
type listeners struct {
	observer probe.Observer
	hooks    []*hookSet
}

type hookSet struct {
	Hooks
	panicked atomic.Bool // a panic of this set has been printed
}

// Hooks has a function, or nil, for each of the probe.Points in order.
type Hooks [8]func(Call)

// Call is what a hook is told.
type Call struct {
	probe.Event
	Handle  *Handle
	Of      Lock // a core.Policy
	Context context.Context
	Locals  *Locals // of the wait, if it is queued
}

// KeepHandleIfVerbose is for an acquire, and sets the handle's Kept.
func (c *Call) KeepHandleIfVerbose() {
	if c.Verbose && !c.Handle.Kept.Load() {
		c.Handle.Kept.Store(true)
	}
}

// Lock is the lock that a call is about, which this package only carries.
type Lock interface{ Kind() probe.Kind }

func init() {
	configure(func(*listeners) {}) // for the first value of fastPathsClosed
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
		l.observer = current.observer
		l.hooks = slices.Clone(current.hooks)
	}
	edit(l)
	if l.observer == nil && len(l.hooks) == 0 {
		l = nil
	}
	previous := process.listeners.Swap(l)
	if previous != nil && l == nil {
		Notes.clear()
	}
	detail := Detail(process.detail.Load())
	probe.DetailOff.Store(detail == Off)
	reportsAll := l != nil && detail == All
	process.fastPathsClosed.Store(reportsAll || !runtimelink.Trusted())
}

// Audience is who listens to a lock, and at what detail. The zero value is nobody.
type Audience struct {
	*listeners
	Verbose bool // the detail is All
}

// AudienceOf returns that of a lock which has the detail own.
func AudienceOf(own Detail) Audience {
	l := process.listeners.Load()
	detail := cmp.Or(own, Detail(process.detail.Load()))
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

// Fire calls the hooks for each of points, lowest first. running is the id of the calling goroutine.
func (a Audience) Fire(running int64, points probe.Points, call *Call) {
	if len(a.hooks) == 0 {
		return
	}
	probe.RunGuarded(running, func() {
		for rest := uint8(points); rest != 0; rest &= rest - 1 { // which clears the lowest bit
			point := bits.TrailingZeros8(rest)
			for _, set := range a.hooks {
				if hook := set.Hooks[point]; hook != nil {
					set.call(hook, call)
				}
			}
		}
	})
}

// call runs one hook, and contains its panic.
func (s *hookSet) call(hook func(Call), call *Call) {
	const message = "aqs: a hook panicked, and further panics of its set will not be printed: %v\n%s"
	defer func() {
		v := recover()
		if v != nil && s.panicked.CompareAndSwap(false, true) {
			fmt.Fprintf(os.Stderr, message, v, debug.Stack())
		}
	}()
	hook(*call)
}
