package pipeline

import (
	"context"
	"strings"
	"sync/atomic"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// This file is what a program built by "lockspan go" needs beyond Start.

var (
	afterShutdown atomic.Pointer[func(*Pipeline)]
	current       atomic.Pointer[Pipeline]
)

// AfterEachShutdown has f called whenever a pipeline has made way for another, whoever started it.
func AfterEachShutdown(f func(*Pipeline)) { afterShutdown.Store(&f) }

func (p *Pipeline) madeWay() {
	current.CompareAndSwap(p, nil)
	if f := afterShutdown.Load(); f != nil {
		(*f)(p)
	}
}

// Current returns the pipeline that is running, or nil.
func Current() *Pipeline { return current.Load() }

// SwitchedOff reports whether LOCKSPAN_DETAIL is off.
func SwitchedOff() bool {
	c, _ := settings.Read() // a bad value leaves its default
	return c.Detail == aqs.DetailOff
}

// StartRegardless is Start for a program that did not ask, and so cannot be told
// of a bad variable: that is logged, and its default applies.
func StartRegardless(newSDK, newStandby func(context.Context, Needs) *SDK, options ...settings.Option) (*Pipeline, error) {
	c, bad := settings.Read(options...)
	p, err := start(context.Background(), newSDK, &config{c, newStandby, true})
	if err == nil && bad != nil {
		for _, line := range strings.Split(bad.Error(), "\n") {
			p.Notice(strings.TrimPrefix(line, "lockspan: ") + "; it is ignored")
		}
	}
	return p, err
}

// Notice logs a probable mistake in the set-up.
func (p *Pipeline) Notice(text string) { p.log.Notice(text) }

// Inform logs a fact about the set-up.
func (p *Pipeline) Inform(text string) { p.log.Inform(text) }
