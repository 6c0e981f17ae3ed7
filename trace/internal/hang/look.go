package hang

import (
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/internal/follow"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Wanted has the goroutines to look at.
type Wanted map[int64]Clues

// Clues is what is known of a holder, for a look that cannot go by its id.
type Clues struct {
	Acquire   callsite.Frame // zero if it is not known
	Waiting   bool           // for another lock
	InRequest bool           // the one in which it acquired
}

// Sighting is what a goroutine was doing.
type Sighting struct {
	Exited  bool
	Status  string
	Stack   []callsite.Frame
	Lineage follow.Lineage // known only in a build by "lockspan go"
	whole   bool           // no calls are left out

	// These are known only from a dump.
	startedBy callsite.Frame
	parent    int64
}

// Left reports whether the call in which the goroutine acquired has since returned.
func (s Sighting) Left(acquire []callsite.Frame) bool {
	return s.whole && indexOfCall(s.Stack, acquire) < 0
}

// IsOutsideTheProgram reports whether none of its calls is in the main module.
func (s Sighting) IsOutsideTheProgram() bool {
	return s.whole && len(s.Stack) > 0 && !slices.ContainsFunc(s.Stack, callsite.Frame.InMainModule)
}

// Above returns the calls down to that one, or nil if the goroutine is not in it.
func (s Sighting) Above(acquire []callsite.Frame) []callsite.Frame {
	if i := indexOfCall(s.Stack, acquire); i >= 0 {
		return s.Stack[:i+1]
	}
	return nil
}

// indexOfCall finds in calls the function that an earlier stack began in, called by the same
// callers as far as both show. The body of a loop over a function has only that around it to go by.
func indexOfCall(calls, earlier []callsite.Frame) int {
	if strings.Contains(earlier[0].Function, "-range") {
		return indexOf(calls, earlier[0].Function)
	}
	for i, f := range calls {
		n := min(len(calls)-i, len(earlier))
		if f.Function == earlier[0].Function && slices.Equal(calls[i+1:i+n], earlier[1:n]) {
			return i
		}
	}
	return -1
}

// indexOf takes the body of a loop over a function for a part of the function around it.
func indexOf(calls []callsite.Frame, function string) int {
	function, _, _ = strings.Cut(function, "-range")
	return slices.IndexFunc(calls, func(f callsite.Frame) bool { return f.Function == function })
}

func isWhole(calls []callsite.Frame) bool {
	return len(calls) > 0 && calls[len(calls)-1].Function == "runtime.goexit"
}

// Looks sees what other goroutines are doing. A build by "lockspan go" can stop just one.
// Otherwise Go offers only a look at all of them, which is rationed.
type Looks struct{ clock.DutyCycle }

const minInterval = time.Second

// NewLooks returns a Looks that allows the first.
func NewLooks() Looks { return Looks{clock.DutyCycle{OneIn: 20, MinInterval: minInterval}} }

// WorthWaitingFor reports whether a look is not allowed now, but soon will be.
func (l *Looks) WorthWaitingFor(now clock.Instant) bool {
	return now < l.Next() && l.Next().Sub(now) <= minInterval
}

// Take leaves out the goroutines of which it learns nothing sure.
func (l *Looks) Take(holders Wanted) map[int64]Sighting {
	if runtimelink.Patched {
		seen := make(map[int64]Sighting)
		for id := range holders {
			seen[id] = LookAt(id)
		}
		return seen
	}
	began := clock.Now()
	if len(holders) == 0 || !l.Allows(began) {
		return nil
	}
	defer l.Spend(began)
	if runtime.NumGoroutine() <= maxDumpGoroutines {
		return lookByDump(holders)
	}
	return lookByProfile(holders)
}

// LookAt is for a build by "lockspan go".
func LookAt(goroutine int64) Sighting {
	pcs := make([]uintptr, 256)
	n, status, field := runtimelink.Look(goroutine, pcs)
	calls := callsite.Symbolize(pcs[:n])
	s := sightingOf(status, calls, isWhole(calls))
	s.Exited, s.Lineage = status == "", follow.LineageIn(field)
	return s
}

// A goroutine that waits for an aqs lock sleeps in parkFunction, where the runtime
// would name a sync type that the program never called.
const (
	parkFunction = "github.com/lockspan/lockspan/aqs/internal/park.(*Parker).Park"
	parkedStatus = "aqs wait"
)

func sightingOf(status string, calls []callsite.Frame, whole bool) Sighting {
	s := Sighting{Status: status, whole: whole}
	for _, f := range calls {
		if f.Function == parkFunction {
			s.Status = parkedStatus
			if _, age, old := strings.Cut(status, ", "); old {
				s.Status += ", " + age
			}
		}
		if !f.Hidden() {
			s.Stack = append(s.Stack, f)
		} else if f.Own() && !slices.ContainsFunc(s.Stack, func(above callsite.Frame) bool { return !above.Plumbing() }) {
			s.Stack = nil // the sync type in which one of our locks sleeps is not the program's
		}
	}
	return s
}
