package fields

import "go.opentelemetry.io/otel/attribute"

// Scope is the instrumentation scope of spans and metrics.
const Scope = "github.com/lockspan/lockspan"

// Log messages. Followed by a lock's name, they are span names too.
const (
	Wait     = "lock.wait"
	Hold     = "lock.hold"
	Await    = "lock.await"
	Summary  = "lock.summary"
	Stall    = "lock.stall"
	Deadlock = "lock.deadlock"
	Order    = "lock.order"
)

// BlockedBy and a function make the name of a child of a wait's span.
const BlockedBy = "blocked by"

// Unexplained is the name of the span for the time of a request that none of its parts accounts for.
const Unexplained = "unexplained"

// Log messages that have no span.
const (
	Event      = "lock.event"
	Contention = "lock.contention"
	Request    = "lock.request"
	Requests   = "lock.requests"
	Dropped    = "lock.dropped"
	Setup      = "lock.setup"
	End        = "lock.end"
)

// Metrics.
const (
	WaitDuration   = "lock.wait.duration"
	HoldDuration   = "lock.hold.duration"
	Waiters        = "lock.waiters"
	Cancellations  = "lock.cancellations"
	DroppedRecords = "lock.dropped_records"
)

// The attributes of metrics.
const (
	Name       attribute.Key = "lock.name"
	DropReason attribute.Key = "lock.drop.reason"
)

// Values of lock.outcome.
const (
	outcomeAcquired  = "acquired"
	outcomeSignalled = "signalled"
	outcomeTimeout   = "timeout"
	outcomeCancelled = "cancelled"
	outcomePanic     = "panic"
	outcomeFailed    = "failed"
)

// Values of lock.drop.reason, besides those of package trace.
const (
	ExportQueueFull = "export_queue_full"
	ExportFailed    = "export_failed"
	ExportRejected  = "export_rejected"
)
