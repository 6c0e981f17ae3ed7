package core

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lockspan/lockspan/internal/probe"
)

// errUnavailable is the outcome of a try or timed request, which its caller
// reports as false.
var errUnavailable = errors.New("aqs: not available")

// waitError is the failure of a method that takes a context. It is formatted only on demand.
type waitError struct {
	lock        *probe.Lock
	state       State // when the wait ended
	firstHolder int64 // the exclusive holder when it began, or 0
	waited      time.Duration
	err, cause  error // the context's
}

func newWaitError(ctx context.Context, p Policy, waited time.Duration) *waitError {
	return &waitError{
		lock:   &Identify(p).Lock,
		state:  StateOf(p),
		waited: waited,
		err:    ctx.Err(),
		cause:  context.Cause(ctx),
	}
}

// gaveUpError returns the outcome of a wait that r's limit ended.
func gaveUpError(p Policy, r *Request, began time.Time, firstHolder int64) error {
	if r.timed {
		return errUnavailable
	}
	err := newWaitError(r.Context, p, time.Since(began))
	err.firstHolder = firstHolder
	return err
}

func (e *waitError) Unwrap() []error { return []error{e.err, e.cause} }

// Timeout lets os.IsTimeout and net.Error checks see a missed deadline.
func (e *waitError) Timeout() bool { return errors.Is(e.err, context.DeadlineExceeded) }

func (e *waitError) Error() string {
	reason := e.err.Error()
	if e.cause != nil && e.cause.Error() != reason {
		reason += ": " + e.cause.Error()
	}
	return fmt.Sprintf("aqs: gave up on %s %q after waiting %v (%s): %s",
		e.lock.Kind(), e.lock.Name(), e.waited.Round(time.Microsecond), e.obstacle(), reason)
}

// obstacle says what kept the lock from the waiter.
func (e *waitError) obstacle() string {
	s := e.state
	kind := e.lock.Kind()
	switch {
	case kind == probe.Cond:
		return "not signalled"
	case kind == probe.Latch:
		return fmt.Sprintf("count is %d", s.SharedHolds)
	case kind == probe.Semaphore:
		return fmt.Sprintf("permits held: %d", s.SharedHolds)
	case s.Depth > 1:
		return fmt.Sprintf("held by goroutine %d at depth %d", s.Holder, s.Depth)
	case s.Holder != 0:
		return fmt.Sprintf("held by goroutine %d", s.Holder)
	case s.SharedHolds == 1:
		return "held by 1 reader"
	case s.SharedHolds > 1:
		return fmt.Sprintf("held by %d readers", s.SharedHolds)
	case e.firstHolder != 0:
		return fmt.Sprintf("held by goroutine %d when the wait began", e.firstHolder)
	case kind == probe.Synchronizer:
		return "no exclusive holder"
	}
	return "not held"
}
