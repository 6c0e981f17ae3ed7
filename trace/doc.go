// Package trace is the observer. It listens at the hook points of package aqs and
// produces records: who waited for which lock, who was to blame, what is
// stalled or deadlocked, and where the time of slow requests went.
//
// Most programs need only [Bind] from here, and let package exporters start the
// observer. [Start] is for destinations of your own.
//
// On the goroutine that uses a lock, the observer only copies numbers and
// program counters. One background goroutine turns those into records, and
// each [Sink] has another. The queues between them are bounded, and what does
// not fit is dropped and counted.
//
// With nothing waiting and no request open the observer has no timer, and once stopped it leaves no goroutine.
// It does not use a caller's context after the call has returned, nor while the lock is held.
//
// With one sink blocked, and one holder in each record, the observer takes at most 195 MB. Spans
// that the program never ends come on top of that: up to 131,072 are kept.
package trace
