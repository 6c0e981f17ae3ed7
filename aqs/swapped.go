package aqs

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file has what a build by "lockspan go" needs of this package, and a user does not. It is
// handed over through package probe, so that it is no part of the API.

func init() {
	probe.Keep = keep
	probe.BeforeWait = beforeSyncCondWait
	probe.AfterWait = afterSyncCondWait
}

// keep locks l for a hold that outlasts its function. Package callsite knows it by its name.
//
//go:noinline
func keep(l sync.Locker, shared bool) {
	mode := core.Exclusive
	if shared {
		mode = core.Shared
	}
	core.Keep(mutexOf(probe.Unwrap(l)), core.By(callsite.Here()), mode)
}

// beforeSyncCondWait returns where l was locked, and names l after that if it has no name yet.
func beforeSyncCondWait(l sync.Locker) callsite.Packed {
	runtimelink.Enter()
	defer runtimelink.Leave()
	p := mutexOf(l)
	if p == nil {
		return 0
	}
	if !p.Base().Identity.Used() && p.Base().Audience().Listening() {
		core.IdentifyHeld(p)
	}
	return p.Base().Site.Get()
}

// afterSyncCondWait puts that site back, in place of the line in package sync that has relocked l.
func afterSyncCondWait(l sync.Locker, site callsite.Packed) {
	if p := mutexOf(l); p != nil {
		p.Base().Site.Set(site)
	}
}

// mutexOf returns the policy of l, if that is a Mutex or the write lock of an RWMutex.
func mutexOf(l sync.Locker) core.Policy {
	switch l := l.(type) {
	case *Mutex:
		return &l.p
	case *RWMutex:
		return &l.p
	}
	return nil
}
