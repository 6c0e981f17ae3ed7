package graph

import (
	"runtime"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// StackSample is what a goroutine was doing, as seen from another. Its Request is not set.
type StackSample struct {
	fact.Activity
	Status      string             // as in a stack trace: "sleep", "chan receive"
	Inheritance follow.Inheritance // known only in a build by "lockspan go"

	// These are known only from a dump.
	startedBy callsite.Frame
	parent    int64
}

// HasExited is the sample of a goroutine that is no more.
var HasExited = StackSample{Activity: fact.Activity{Exited: true}}

// Blocked reports whether the goroutine was waiting for another. A select may have a timer too.
func (s StackSample) Blocked() bool {
	for _, prefix := range [...]string{"chan ", "select", "sync.", "synctest.", "coroutine", parkedStatus} {
		if strings.HasPrefix(s.Status, prefix) {
			return true
		}
	}
	return false
}

// Sample stops one goroutine to see what it is doing. It needs a build by "lockspan go".
func Sample(goroutine int64) StackSample {
	pcs := make([]uintptr, 256)
	n, status, field := runtimelink.SampleGoroutine(goroutine, pcs)
	s := SampleOf(status, callsite.Symbolize(pcs[:n]))
	s.Exited = status == ""
	s.Inheritance = follow.InheritanceIn(field)
	return s
}

// SampleOf makes one of a status, and of all the calls that were read.
func SampleOf(status string, calls []callsite.Frame) StackSample {
	return sampleOf(status, calls, isWhole(calls))
}

func isWhole(calls []callsite.Frame) bool {
	return len(calls) > 0 && calls[len(calls)-1].Function == "runtime.goexit"
}

// A goroutine that waits for an aqs lock sleeps in parkMethod, where the runtime
// would name a sync type that the program never called.
const (
	parkMethod   = ".(*Parker).Park"
	parkedStatus = "aqs wait"
)

// sampleOf leaves out the calls that are lockspan's own doing.
func sampleOf(status string, calls []callsite.Frame, whole bool) StackSample {
	s := StackSample{Status: status}
	s.Whole = whole
	onlyPlumbing := true // so far
	for _, f := range calls {
		if f.Own() && strings.HasSuffix(f.Function, parkMethod) {
			s.Status = parkedStatus
			if _, age, old := strings.Cut(status, ", "); old {
				s.Status += ", " + age
			}
		}
		switch {
		case !f.Hidden():
			s.Stack = append(s.Stack, f)
			onlyPlumbing = onlyPlumbing && f.Plumbing()
		case f.Own() && onlyPlumbing:
			s.Stack = nil // the sync type in which one of our locks sleeps is not the program's
		}
	}
	return s
}

// Wanted has the holders to sample, by goroutine.
type Wanted map[int64]Clues

// Clues is what is known of a holder, for finding it in a profile that has no ids.
type Clues struct {
	Acquire   callsite.Frame // zero if it is not known
	Waiting   bool           // for another lock
	InRequest bool           // the one in which it acquired
}

// Sampler sees what holders are doing in any build. Without the command's patch to the
// runtime, Go can only show all goroutines at once. That is costly, and so is rationed.
type Sampler struct{ clock.DutyCycle }

const minSampleInterval = time.Second

// NewSampler returns one that allows the first sample.
func NewSampler() Sampler { return Sampler{clock.DutyCycle{OneIn: 20, MinInterval: minSampleInterval}} }

// WorthWaitingFor reports whether a sample is not allowed now, but soon will be.
func (s *Sampler) WorthWaitingFor(now clock.Instant) bool {
	return !s.Allows(now) && s.Allows(now.Add(minSampleInterval))
}

// Take leaves out the goroutines of which it learns nothing sure.
func (s *Sampler) Take(holders Wanted) map[int64]StackSample {
	if runtimelink.Patched {
		seen := make(map[int64]StackSample)
		for id := range holders {
			seen[id] = Sample(id)
		}
		return seen
	}
	began := clock.Now()
	if len(holders) == 0 || !s.Allows(began) {
		return nil
	}
	defer s.Spend(began)
	if runtime.NumGoroutine() <= maxDumpGoroutines {
		return sampleByDump(holders)
	}
	return sampleByProfile(holders)
}
