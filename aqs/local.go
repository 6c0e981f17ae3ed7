package aqs

import "github.com/lockspan/lockspan/aqs/internal/report"

// Local attaches a hook's own data to locks or waits. The data is collected
// with them, so a hook needs no table to clean up. Declare one as a
// package-level variable; the zero value is ready.
type Local[T any] struct {
	_ byte // gives each Local its own address
}

// OfLock returns the value attached to e's lock, a zero T at first.
// Goroutines share it. If it leads back to an Event, the lock
// is never collected.
func (l *Local[T]) OfLock(e Event) *T { return report.Local[T](&e.Lock.open().Locals, l) }

// OfWait returns the value attached to e's wait, a zero T at first, or nil
// unless e.Queued. It is valid until the wait's last hook returns. Hooks of
// one wait never overlap, so they need no lock to use it.
func (l *Local[T]) OfWait(e Event) *T {
	if e.locals == nil {
		return nil
	}
	return report.Local[T](e.locals, l)
}
