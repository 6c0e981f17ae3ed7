package fact

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/follow"
)

// Certainty is the answer to a question that cannot always be decided.
type Certainty uint8

// The answers.
const (
	No    Certainty = iota // there is evidence against
	Maybe                  // there is none either way, or there is both
	Yes                    // there is evidence for
)

// Activity is what a goroutine was doing at one moment, as far as that is known.
type Activity struct {
	Exited  bool
	Request follow.Request
	Stack   []callsite.Frame // innermost first
	Whole   bool             // Stack lacks none of its calls
}

// Activity returns what w's goroutine was doing when it began to wait.
func (w *Waiter) Activity() Activity { return Activity{Request: w.Request, Stack: w.Frames()} }

// StillWorking says whether what h's goroutine does is part of the work for which it acquired.
// If not, the hold has leaked or been handed to another goroutine, and it would be wrong to
// say that its waiters are waiting for this.
//
// A lock is nearly always released by the function that took it, so it takes proof that this
// has returned to think otherwise. A connection or permit often outlives that function, so it
// takes a sign that the work goes on: the same request, or the same call.
//
// To blame what a holder does, callers need Yes. To call a permit leaked that may have been
// handed over they need No, unless its goroutine is the gate's only holder and waits there itself.
func (h *Holder) StillWorking(now Activity) Certainty {
	if h.Handed || now.Exited {
		return No
	}
	if atGate := h.Count > 0; !atGate && (!now.Whole || !now.HasLeft(h.Frames())) {
		return Yes
	}
	acquire := h.Frames()
	inSameCall := now.IndexOf(acquire) >= 0
	inOtherRequest := h.Request.Known() && now.Request.Known() && !h.Request.Same(now.Request)
	switch {
	case inOtherRequest && inSameCall:
		return Maybe // the same handler for the next request, or else a span with no parent inside the first
	case inOtherRequest:
		return No
	case inSameCall || h.Request.Same(now.Request):
		return Yes
	case !h.Unreleased:
		return Yes // it was given back in the end, so it had not leaked
	case now.Whole && len(now.Stack) > 0 && inMainModule(acquire) && !inMainModule(now.Stack):
		return No // it has left the program's own code, as an idle server's goroutine has
	}
	return Maybe
}

func inMainModule(stack []callsite.Frame) bool {
	return slices.ContainsFunc(stack, callsite.Frame.InMainModule)
}

// HasLeft reports whether the call that an earlier stack began in is known to have returned.
func (a Activity) HasLeft(earlier []callsite.Frame) bool {
	return a.Whole && len(earlier) > 0 && a.IndexOf(earlier) < 0
}

// IndexOf finds in a's stack the call that an earlier one began in: the same function, with the
// same callers as far as both stacks show. It returns -1 if that is not there.
func (a Activity) IndexOf(earlier []callsite.Frame) int {
	if len(earlier) == 0 {
		return -1
	}
	function := earlier[0].Function
	if strings.Contains(function, loopBodySuffix) { // its callers are the iterator's, which may be done
		return IndexOfFunction(a.Stack, function)
	}
	for i, f := range a.Stack {
		n := min(len(a.Stack)-i, len(earlier))
		if f.Function == function && slices.Equal(a.Stack[i+1:i+n], earlier[1:n]) {
			return i
		}
	}
	return -1
}

// The compiler makes the body of a loop over a function a function of its own, such as f-range1.
const loopBodySuffix = "-range"

// IndexOfFunction finds a function in a stack, or returns -1. For the body of a loop it finds the function around that.
func IndexOfFunction(stack []callsite.Frame, function string) int {
	function, _, _ = strings.Cut(function, loopBodySuffix)
	return slices.IndexFunc(stack, func(f callsite.Frame) bool { return f.Function == function })
}
