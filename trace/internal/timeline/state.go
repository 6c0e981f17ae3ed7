package timeline

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file names the state of a segment.

// networkPackages leave a socket to goroutines of their own, and have their callers wait on a channel
// or a Cond. To follow such a wait would lead to the network too, but only if it ended well.
var networkPackages = []string{
	"net.", "net/http.", "net/http/internal/http2.", "golang.org/x/net/http2.", "google.golang.org/grpc",
}

var databasePackages = []string{"database/sql.", "github.com/jackc/"}

// collectorCalls are those in which a goroutine of the program's works or waits for the garbage collector.
var collectorCalls = []string{
	"runtime.gcAssistAlloc", "runtime.gcStart", "runtime.gcMarkDone", "runtime.GC", "runtime.deductSweepCredit",
}

// readCalls notes what a stack says of the state, which the runtime's own status does not.
func (s *stack) readCalls() {
	s.inGC = s.has(collectorCalls...)
	s.inCgo = s.has("runtime.cgocall") && !s.has("syscall.") // some systems are called through their C library
	s.database = s.has(databasePackages...)
	s.cancels = s.has("context.(*cancelCtx).cancel")

	waiter := slices.IndexFunc(s.Stack, func(f callsite.Frame) bool { return !f.Plumbing() })
	switch {
	case s.inLock && slices.ContainsFunc(s.calls, awaitsSignal):
		s.waitsFor = probe.StateCond
	case s.inLock:
		s.waitsFor = probe.StateLock
	case waiter < 0 || s.Stack[waiter].HasPrefix("net/http.(*timeoutHandler)"):
	case s.Stack[waiter].HasPrefix(networkPackages...):
		s.waitsFor = probe.StateNetwork
	}
}

func awaitsSignal(f callsite.Frame) bool {
	return f.Own() && (strings.Contains(f.Function, ".(*Cond).") || strings.Contains(f.Function, ".(*CountDownLatch)."))
}

// statesByStatus go by the beginning of a parked goroutine's status.
var statesByStatus = [...]struct{ status, state string }{
	{"IO wait", probe.StateNetwork},
	{"sleep", probe.StateTimer},
	{"chan ", probe.StateChannel},
	{"select", probe.StateSelect},
	{"sync.WaitGroup", probe.StateWaitGroup},
	{"sync.Cond", probe.StateCond},
	{"sync.", probe.StateLock},
	{"preempted", probe.StateProcessor},
	{"GC ", probe.StateGC},
}

// stateOf returns "" if the state is none that has a name.
func stateOf(s *segment, calls *stack) string {
	raw := &s.lap.raw
	switch {
	case s.phase == ready:
		return probe.StateProcessor
	case calls.inGC:
		return probe.StateGC
	case s.phase == running:
		return probe.StateRunning
	case raw.How == runtimelink.InSystemCall && calls.inCgo:
		return probe.StateCgo
	case raw.How == runtimelink.InSystemCall:
		return probe.StateSyscall
	}
	state := stateOfWait(runtimelink.StatusOf(raw.Reason), calls)
	if state == probe.StateNetwork && calls.database {
		return probe.StateDatabase
	}
	return state
}

func stateOfStatus(status string) string {
	for _, row := range statesByStatus {
		if strings.HasPrefix(status, row.status) {
			return row.state
		}
	}
	return ""
}

func stateOfWait(status string, calls *stack) string {
	state := stateOfStatus(status)
	switch {
	case status == "IO wait" && !calls.has("net.") && calls.has("os."): // a pipe or a terminal
		return probe.StateSyscall
	case status == "semacquire" && calls.has("internal/poll."): // another goroutine is using the descriptor
		return probe.StateLock
	case calls.inLock || calls.waitsFor != "" && dependsOnAnother(state):
		return calls.waitsFor
	}
	return state
}

// dependsOnAnother reports whether a goroutine in this state waits for whoever will wake it.
func dependsOnAnother(state string) bool {
	return state == probe.StateWaitGroup || mayBeIdle(state)
}

// mayBeIdle reports whether a state is one in which a worker waits for work.
func mayBeIdle(state string) bool {
	return state == probe.StateChannel || state == probe.StateSelect || state == probe.StateCond
}

// statusOf words the state as a stack dump does.
func statusOf(s *segment, calls *stack) string {
	switch {
	case s.phase == running:
		return "running"
	case s.phase == ready:
		return "runnable"
	case s.lap.raw.How == runtimelink.InSystemCall:
		return "syscall"
	case calls.inLock:
		return "aqs wait"
	}
	return runtimelink.StatusOf(s.lap.raw.Reason)
}

// stackOf returns where a segment's time passed. A goroutine that stopped by itself, before it could
// be sampled, has left no sign of where it had been running. Its last sample is then the best there is.
func (r *Reader) stackOf(s *segment) *stack {
	l := s.lap
	if s.phase == running && l.raw.How != runtimelink.Interrupted {
		if before := r.earlier(l); before != nil && before.raw.How == runtimelink.Interrupted && before.isLike(l) {
			l = before
		}
	}
	return r.stacks.of(&l.raw.Stack)
}

// isLike reports whether both are of one goroutine, in one request.
func (l *lap) isLike(other *lap) bool {
	return l.raw.Goroutine == other.raw.Goroutine && l.passedOn.Timed() == other.passedOn.Timed()
}
