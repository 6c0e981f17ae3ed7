package aqs

import (
	"sync"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

func init() { probe.Keep = keep }

//go:noinline
func keep(l sync.Locker, shared bool) {
	mode := core.Exclusive
	if shared {
		mode = core.Shared
	}
	core.Keep(mutexOf(probe.Unwrap(l)), core.By(callsite.Here()), mode)
}
