package fields

import (
	"time"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/prose"
	"github.com/lockspan/lockspan/trace"
)

// This file has every field of spans and logs. A row is a field's meaning, its name, and how to get
// its value from one struct. To add a field, add a row to the table of the struct that has the value.
//
// The part "Fields" of docs/reference.md is made from this file, so the comments are written for users.
// Each block is a section, whose heading is the first line of its comment. A row that repeats a
// field in the same sense has no comment. $KINDS stands for the names in internal/probe/kinds.go.
// After a change, run this package's tests with -update.

// Locks and goroutines
var (
	lockFields = table[trace.Lock]{
		// The lock's name.
		{"lock.name", func(l trace.Lock) value { return name(l.Name) }},
		// Tells apart the locks of one name.
		{"lock.id", func(l trace.Lock) value { return integer(l.ID) }},
		// One of $KINDS.
		{"lock.kind", func(l trace.Lock) value { return name(string(l.Kind)) }},
	}

	accessFields = table[access]{
		// `exclusive` or `shared`.
		{"lock.mode", func(a access) value { return when(a.hasMode(), name(a.mode.String())) }},
		// The number of permits, at a semaphore or gate.
		{"lock.permits", func(a access) value { return when(a.hasCount(), integer(a.count)) }},
	}

	actorFields = table[trace.Actor]{
		// The id of the goroutine that the record is about.
		{"lock.goroutine", func(a trace.Actor) value { return positive(a.Goroutine) }},
		// The name of its [request](traces.md#requests).
		{"lock.request.name", func(a trace.Actor) value { return text(a.RequestName) }},
		// The request came from a parent goroutine.
		{"lock.request.inherited", func(a trace.Actor) value { return flag(a.Inherited) }},
		// The function in which it waited; for a hold, the one that released.
		{"code.function.name", func(a trace.Actor) value { return text(a.Site().Function) }},
		// That function's file.
		{"code.file.path", func(a trace.Actor) value { return when(hasSite(a), name(a.Site().File)) }},
		// The line in that file.
		{"code.line.number", func(a trace.Actor) value { return when(hasSite(a), integer(a.Site().Line)) }},
	}

	stackFields = table[[]trace.Site]{
		// Its stack.
		{"code.stacktrace", func(stack []trace.Site) value { return text(stacktrace(stack)) }},
	}

	callerFields = table[[]trace.Site]{
		// The next three callers that are in the main module or in that function's package, in place of its stack.
		// Logs only.
		{"lock.callers", func(stack []trace.Site) value { return texts(callers(stack)) }},
	}

	requestFields = table[oteltrace.SpanContext]{
		// The trace of its request.
		{"trace_id", traceID},
		// The span that it was in.
		{"span_id", spanID},
	}

	startFields = table[time.Time]{
		// When it began (RFC 3339). A logger's own time is later. Logs only.
		{"lock.start", func(t time.Time) value { return name(t.UTC().Format("2006-01-02T15:04:05.000000Z")) }},
	}
)

// Waits
var (
	waiterFields = table[trace.Waiter]{
		// The time waited.
		{"lock.wait_ms", func(w trace.Waiter) value { return ms(w.Duration) }},
	}

	waitFields = table[*trace.Wait]{
		// The [outcome](#outcomes).
		{"lock.outcome", func(w *trace.Wait) value { return name(OutcomeOf(w.Err)) }},
		// The waiters that it found on arrival.
		{"lock.queue_length", func(w *trace.Wait) value { return integer(w.QueueLength) }},
		// The times that it slept.
		{"lock.parks", func(w *trace.Wait) value { return integer(w.Parks) }},
		// The [part of the wait](traces.md) that smaller or unknown holders caused.
		{"lock.others_ms", func(w *trace.Wait) value { return ms(w.Others) }},
		// The part in which the lock was free, and a woken waiter had yet to run.
		{"lock.wakeup_ms", func(w *trace.Wait) value { return ms(w.WakeUp) }},
		// The outcome, if it failed.
		{"error.type", func(w *trace.Wait) value { return when(w.Err != nil, name(OutcomeOf(w.Err))) }},
	}

	blameFields = table[trace.Blame]{
		// The part that one holder caused.
		{"lock.blame_ms", func(b trace.Blame) value { return ms(b.Share) }},
		// The number of that holder's holds.
		{"lock.holder.holds", func(b trace.Blame) value { return integer(b.Holds) }},
		// For a group of holders, the traces of the largest four.
		{"lock.holder.trace_ids", func(b trace.Blame) value { return texts(traceIDs(b.Group)) }},
		// The holder was a writer queued ahead of this reader.
		{"lock.holder.queued", func(b trace.Blame) value { return flag(b.Queued) }},
	}

	nestedFields = table[bool]{
		// This is a holder's own wait; leave it out when counting.
		{"lock.nested", flag},
	}

	summedFields = table[bool]{
		// A `lock.contention` line counts this too. Logs only.
		{"lock.summed", flag},
	}

	stepFields = table[trace.Step]{
		// Whether a `tryAcquire` succeeded.
		{"lock.acquired", func(s trace.Step) value { return when(s.Hook == "tryAcquire", boolean(s.OK)) }},
	}

	eventFields = table[*trace.Event]{
		// Which hook a `lock.event` line is about.
		{"lock.hook", func(e *trace.Event) value { return name(e.Hook) }},
		{"lock.mode", func(e *trace.Event) value { return name(e.Mode.String()) }},
		{"lock.depth", func(e *trace.Event) value { return when(changesDepth(e), integer(e.Depth)) }},
	}
)

// Holders
var (
	holderFields = table[trace.Actor]{
		// The id of its goroutine.
		{"lock.holder.goroutine", func(a trace.Actor) value { return positive(a.Goroutine) }},
		// The function that released, or else acquired.
		{"lock.holder.function", func(a trace.Actor) value { return text(a.Site().Function) }},
		// The file and line of that.
		{"lock.holder.site", func(a trace.Actor) value { return text(place(a.Stack)) }},
		// The trace of its request.
		{"lock.holder.trace_id", func(a trace.Actor) value { return traceID(a.Request) }},
		// The span that it was in.
		{"lock.holder.span_id", func(a trace.Actor) value { return spanID(a.Request) }},
		// The name of its request.
		{"lock.holder.request", func(a trace.Actor) value { return text(a.RequestName) }},
		// The request came from a parent goroutine.
		{"lock.holder.inherited", func(a trace.Actor) value { return flag(a.Inherited) }},
	}

	holderStackFields = table[[]trace.Site]{
		// Its stack. In a stall, that is the present one.
		{"lock.holder.stacktrace", func(stack []trace.Site) value { return text(stacktrace(stack)) }},
	}

	holderCallerFields = table[[]trace.Site]{
		// The next three callers of its function, likewise without those of routers and other dependencies.
		{"lock.holder.callers", func(stack []trace.Site) value { return texts(callers(stack)) }},
	}

	pastHolderFields = table[trace.Blame]{
		// `exclusive` or `shared`.
		{"lock.holder.mode", func(b trace.Blame) value { return name(b.Mode.String()) }},
		// Its depth of re-entry.
		{"lock.holder.depth", func(b trace.Blame) value { return integer(b.Depth) }},
		// It stands for all who held in one function.
		{"lock.holder.grouped", func(b trace.Blame) value { return flag(IsGrouped(b)) }},
		// Its state, such as `IO wait`.
		{"lock.holder.status", func(b trace.Blame) value { return text(b.Status) }},
		// Up to 12 calls that it was in, innermost first.
		{"lock.holder.activity", func(b trace.Blame) value { return texts(calls(b.Activity)) }},
	}

	presentHolderFields = table[trace.Holder]{
		{"lock.holder.mode", func(h trace.Holder) value { return name(h.Mode.String()) }},
		{"lock.holder.depth", func(h trace.Holder) value { return integer(h.Depth) }},
		{"lock.holder.status", func(h trace.Holder) value { return text(h.Status) }},
		// Its goroutine has ended. For a connection or permit, only if the leak is
		// [sure](hangs.md#sure-or-suspected).
		{"lock.holder.exited", func(h trace.Holder) value { return flag(h.Exited) }},
		// The function that acquired has returned. For a connection or permit, only if the leak is sure.
		{"lock.holder.leaked", func(h trace.Holder) value { return flag(h.Leaked) }},
	}
)

// Causes
//
// If a holder was waiting too, the cause is the last holder in that chain of waits. A cycle has none.
var (
	chainFields = table[prose.Chain]{
		// Each lock and holder of the chain, in words.
		{"lock.cause.chain", func(c prose.Chain) value { return name(c.String()) }},
	}

	causeFields = table[trace.Holder]{
		// The cause's function.
		{"lock.cause.function", func(h trace.Holder) value { return text(h.Site().Function) }},
		// The file and line where it released, or else acquired.
		{"lock.cause.site", func(h trace.Holder) value { return text(place(h.Stack)) }},
		// The name of its request.
		{"lock.cause.request", func(h trace.Holder) value { return text(h.RequestName) }},
		// The trace of its request.
		{"lock.cause.trace_id", func(h trace.Holder) value { return traceID(h.Request) }},
		// In a stall, its state.
		{"lock.cause.status", func(h trace.Holder) value { return text(h.Status) }},
		// In a stall, its present stack.
		{"lock.cause.stacktrace", func(h trace.Holder) value { return text(stacktrace(h.Now)) }},
		// In a stall, the function in which it acquired has returned.
		{"lock.cause.leaked", func(h trace.Holder) value { return flag(h.Leaked) }},
	}
)

// Requests
//
// A `lock.request` line has the first four, and so has the span of a slow request. The rest describe one part of its
// time by the two ends of a chain: where the request waited, and the code that this came down to. They are on that
// part's span, and in the lists `lock.parts` and `lock.causes`, where their names go without `lock.cause.`.
var (
	slowRequestFields = table[*trace.Request]{
		{"lock.request.name", func(r *trace.Request) value { return name(r.Name) }},
		// How long the request took, or has taken so far.
		{"lock.request.duration_ms", func(r *trace.Request) value { return roundMs(r.Duration) }},
		// The time that none of its parts accounts for.
		{"lock.request.unexplained_ms", func(r *trace.Request) value { return roundMs(r.Unexplained) }},
		// It has not ended.
		{"lock.request.stuck", func(r *trace.Request) value { return flag(r.Stuck) }},
	}

	standInFields = table[string]{
		{"lock.request.name", name},
		// The span covers only some waits of a request, such as a stream, whose own duration is not known.
		{"lock.request.partial", func(string) value { return flag(true) }},
	}

	causeTimeFields = table[time.Duration]{
		// The time lost to this cause.
		{"lock.cause.ms", roundMs},
	}

	requestCauseFields = table[*trace.Cause]{
		// The code to look at. There is none if the process was short of CPU, or for many small causes together.
		{"lock.cause.function", func(c *trace.Cause) value { return text(c.Site.Function) }},
		{"lock.cause.site", func(c *trace.Cause) value { return knownPlace(c.Site) }},
		// What it was doing: `lock`, `channel`, `select`, `wait_group`, `cond`, `network`, `database`, `timer`,
		// `syscall`, `cgo`, `running`, `processor` or `gc`.
		{"lock.cause.state", func(c *trace.Cause) value { return text(c.State) }},
		// The function that it had called meanwhile.
		{"lock.cause.in", func(c *trace.Cause) value { return text(c.In) }},
		// Up to three of the program's functions that led to it, innermost first. A holder has none.
		{"lock.cause.callers", func(c *trace.Cause) value { return texts(c.Callers) }},
		// The request stood in line behind it. Otherwise it worked for the request.
		{"lock.cause.behind", func(c *trace.Cause) value { return flag(c.Behind) }},
		{"lock.cause.request", func(c *trace.Cause) value { return text(c.Request) }},
		// What it kept others from having: a lock's name, or words such as `a slot of a channel`.
		{"lock.cause.holds", func(c *trace.Cause) value { return text(c.Holds) }},
		// Its depth of re-entry in that lock, if over 1.
		{"lock.cause.depth", func(c *trace.Cause) value { return when(c.Depth > 1, integer(c.Depth)) }},
		// The functions between the request and the cause, which only waited in turn.
		{"lock.cause.via", func(c *trace.Cause) value { return texts(c.Via) }},
		// The function that the request's own goroutine was in.
		{"lock.cause.waiter", func(c *trace.Cause) value { return text(c.Waiter.Function) }},
		// The file and line of that.
		{"lock.cause.waiter_site", func(c *trace.Cause) value { return knownPlace(c.Waiter) }},
		// The state of that goroutine.
		{"lock.cause.wait", func(c *trace.Cause) value { return text(c.Wait) }},
		// The lock that it waited for.
		{"lock.cause.lock", func(c *trace.Cause) value { return text(c.Lock) }},
		// A timer or a context ended its wait.
		{"lock.cause.gave_up", func(c *trace.Cause) value { return flag(c.GaveUp) }},
		// A function that kept a connection and did something else, while the pool's other holders waited for the
		// database.
		{"lock.cause.suspect", func(c *trace.Cause) value { return text(c.Suspect.Function) }},
		// The file and line of that.
		{"lock.cause.suspect_site", func(c *trace.Cause) value { return knownPlace(c.Suspect) }},
		// The function that it had called meanwhile.
		{"lock.cause.suspect_in", func(c *trace.Cause) value { return text(c.SuspectIn) }},
	}

	partFields = table[*trace.Part]{
		{"lock.cause.trace_id", func(p *trace.Part) value { return traceID(p.CauseSpan) }},
	}
)

// Sums of requests
//
// A `lock.requests` line sums the requests of one name. A request is counted when it ends, or when it is first found
// stuck. Fields about slow requests are left out if there were none.
var (
	routeSumFields = table[*RouteSum]{
		{"lock.request.name", func(s *RouteSum) value { return name(s.Name) }},
		// The number of requests.
		{"lock.requests.count", func(s *RouteSum) value { return integer(s.Count) }},
		// The time that they took in all.
		{"lock.requests.time_ms", func(s *RouteSum) value { return roundMs(s.Time) }},
		// The median, which is up to a fifth too long.
		{"lock.requests.p50_ms", func(s *RouteSum) value { return roundMs(s.P50) }},
		// The 99th percentile, likewise.
		{"lock.requests.p99_ms", func(s *RouteSum) value { return roundMs(s.P99) }},
		// The longest.
		{"lock.requests.longest_ms", func(s *RouteSum) value { return roundMs(s.Longest) }},
		// The trace of the longest, if it was slow.
		{"lock.requests.longest_trace_id", func(s *RouteSum) value {
			return when(s.SlowTime > 0, traceID(s.LongestRequest))
		}},
		// How many fell in each bucket of durations, from the first that has any. Bucket i ends at 0.1 ms × 2^(i/4).
		{"lock.requests.buckets", func(s *RouteSum) value { return integers(s.Durations[s.firstBucket():]) }},
		// The i of that first bucket.
		{"lock.requests.first_bucket", func(s *RouteSum) value { return positive(s.firstBucket()) }},
		// The time for which those that were not slow waited for locks and pools.
		{"lock.requests.lock_wait_ms", func(s *RouteSum) value { return positiveMs(s.LockWait) }},
		// The duration from which a request was slow.
		{"lock.requests.threshold_ms", func(s *RouteSum) value { return roundMs(s.Threshold) }},
		// The number of slow requests.
		{"lock.requests.slow", func(s *RouteSum) value { return positive(s.Slow) }},
		// How many of those were found stuck.
		{"lock.requests.stuck", func(s *RouteSum) value { return positive(s.Stuck) }},
		// The time that the slow ones took in all.
		{"lock.requests.slow_ms", func(s *RouteSum) value { return positiveMs(s.SlowTime) }},
		// The part of that which was looked into, and which `lock.causes` divides. In a flood it is a sample.
		{"lock.requests.examined_ms", func(s *RouteSum) value { return positiveMs(s.Examined) }},
		// The runtime is not patched, so only waits for locks can be explained.
		{"lock.requests.locks_only", func(s *RouteSum) value { return flag(s.LocksOnly && s.SlowTime > 0) }},
		// The interval's length.
		{"lock.requests.interval_ms", func(s *RouteSum) value { return roundMs(s.Interval) }},
		// The count again, divided among up to six periods of a second or more, if there are several. By them,
		// `lockspan report -base` tells a change from noise.
		{"lock.requests.period_counts", func(s *RouteSum) value {
			return when(len(s.PeriodCounts) > 1, integers(s.PeriodCounts))
		}},
		// The time, divided likewise.
		{"lock.requests.period_ms", func(s *RouteSum) value {
			return when(len(s.PeriodTimes) > 1, roughMs(s.PeriodTimes))
		}},
	}

	listedCauseFields = table[*ListedCause]{
		// The number of parts of requests that a cause in `lock.causes` stands for.
		{"lock.cause.parts", func(c *ListedCause) value { return positive(c.Parts) }},
		// The longest of them.
		{"lock.cause.longest_ms", func(c *ListedCause) value { return positiveMs(c.Longest) }},
		// The trace of the request that had that part.
		{"lock.cause.longest_trace_id", func(c *ListedCause) value { return traceID(c.LongestRequest) }},
		// The time in each period, of all the line's causes with this function and `holds`. The first of them has it.
		{"lock.cause.period_ms", func(c *ListedCause) value { return roughMs(c.PeriodTimes) }},
	}

	totalRequestFields = table[int64]{
		// The requests in all of the process's sums so far; also on `lock.end`.
		{"lock.total_requests", positive[int64]},
	}
)

// Hangs
var (
	alertFields = table[string]{
		// On a hang's span, `stall`, `deadlock`, `order`, or for a request `stuck`.
		{"error.type", name},
	}

	reportFields = table[string]{
		// The problem in words. A `lock.setup` line has it too.
		{"lock.report", name},
	}

	hintFields = table[string]{
		// Advice.
		{"lock.hint", text},
	}

	contentionFields = table[*trace.Contention]{
		// In a stall, the waiters now.
		{"lock.queue_length", func(c *trace.Contention) value { return integer(c.QueueLength) }},
		// The number of readers, or of permits in use.
		{"lock.shared_holds", func(c *trace.Contention) value { return positive(c.SharedHolds) }},
		// How many waiters have stopped trying.
		{"lock.gave_up", func(c *trace.Contention) value { return positive(c.GaveUp) }},
		// How long the holders have kept others waiting.
		{"lock.blocking_ms", func(c *trace.Contention) value { return when(c.Held > 0, ms(c.Held)) }},
	}

	stallFields = table[*trace.Stall]{
		// The waits so far of the 20 longest waiters, in all.
		{"lock.waiting_ms", func(s *trace.Stall) value { return ms(totalWait(s.Waiters)) }},
	}

	groupFields = table[trace.Group]{
		// The number of waiters that have one stack.
		{"lock.group_size", func(g trace.Group) value { return integer(g.Size) }},
	}

	cycleFields = table[int]{
		// The number of a cycle's links, listed or not.
		{"lock.cycle_length", integer[int]},
	}

	heldFields = table[heldLock]{
		// In a link of a cycle, the name of the lock that is held.
		{"lock.held.name", func(h heldLock) value { return name(h.lock.Name) }},
		// That lock's id.
		{"lock.held.id", func(h heldLock) value { return integer(h.lock.ID) }},
		// The file and line where it was acquired.
		{"lock.held.site", func(h heldLock) value { return text(place(h.at)) }},
	}

	linkFields = table[trace.Link]{
		// The link does not hold that lock, but is a writer queued for it.
		{"lock.held.queued", func(l trace.Link) value { return flag(l.Queued) }},
		// A deadline or context can end this link's wait.
		{"lock.cancellable", func(l trace.Link) value { return boolean(l.Cancellable) }},
	}
)

// Holds and awaits
var (
	holdFields = table[*trace.Hold]{
		// The time held.
		{"lock.hold_ms", func(h *trace.Hold) value { return ms(h.Duration) }},
		// Whether that counts only from the first waiter's arrival.
		{"lock.lower_bound", func(h *trace.Hold) value { return boolean(h.LowerBound) }},
		// The depth of re-entry.
		{"lock.depth", func(h *trace.Hold) value { return integer(h.Depth) }},
		// The goroutines that it delayed.
		{"lock.waiters_blocked", func(h *trace.Hold) value { return integer(h.WaitersBlocked) }},
		// Their total delay.
		{"lock.delay_caused_ms", func(h *trace.Hold) value { return ms(h.DelayCaused) }},
		// The file and line where it acquired.
		{"lock.acquired_at", func(h *trace.Hold) value { return text(place(h.AcquiredAt)) }},
	}

	awaitFields = table[*trace.Await]{
		{"lock.outcome", func(a *trace.Await) value { return name(outcomeOfAwait(a.Err)) }},
		// The time from the signal until the lock was held again.
		{"lock.reacquire_ms", func(a *trace.Await) value { return when(a.Reacquire > 0, ms(a.Reacquire)) }},
	}

	signallerFields = table[trace.Actor]{
		// The goroutine that ended an await.
		{"lock.signaller.goroutine", func(a trace.Actor) value { return integer(a.Goroutine) }},
		// The function that signalled.
		{"lock.signaller.function", func(a trace.Actor) value { return text(a.Site().Function) }},
		// The trace of its request.
		{"lock.signaller.trace_id", func(a trace.Actor) value { return traceID(a.Request) }},
	}
)

// Sums
//
// A `lock.contention` line sums the waits for the locks of one name. In its `lock.holders`, overlapping
// readers each count the whole delay.
var (
	sumFields = table[*Sum]{
		{"lock.name", func(s *Sum) value { return name(s.Name) }},
		// All waits that ended in the interval.
		{"lock.contention.waits", func(s *Sum) value { return integer(s.Count) }},
		// Their total.
		{"lock.wait_ms", func(s *Sum) value { return ms(s.Waited) }},
		// How many of them gave up.
		{"lock.gave_up", func(s *Sum) value { return integer(s.Cancellations) }},
		// The median, estimated from the metrics' buckets.
		{"lock.contention.p50_ms", func(s *Sum) value { return ms(s.P50) }},
		// The 90th percentile, likewise.
		{"lock.contention.p90_ms", func(s *Sum) value { return ms(s.P90) }},
		// The 99th percentile, likewise.
		{"lock.contention.p99_ms", func(s *Sum) value { return ms(s.P99) }},
		// The longest.
		{"lock.contention.longest_ms", func(s *Sum) value { return ms(s.Longest) }},
		// The time spent waking up.
		{"lock.wakeup_ms", func(s *Sum) value { return ms(s.WakeUp) }},
		// That as a share of the total, from 0 to 1.
		{"lock.contention.wakeup_share", func(s *Sum) value { return fraction(s.WakeUp, s.Waited) }},
		// The delay from sites that `lock.holders` does not list.
		{"lock.others_ms", func(s *Sum) value { return ms(s.Others) }},
		// The interval's length.
		{"lock.contention.interval_ms", func(s *Sum) value { return ms(s.Interval) }},
	}

	totalFields = table[int64]{
		// The waits in all of the process's sums so far; also on `lock.end`.
		{"lock.total_waits", integer[int64]},
	}

	siteFields = table[trace.SiteTally]{
		{"lock.holder.holds", func(s trace.SiteTally) value { return integer(s.Holds) }},
		// The delay behind one site, or due to one cause.
		{"lock.delay_caused_ms", func(s trace.SiteTally) value { return ms(s.DelayCaused) }},
	}

	passedOnFields = table[trace.CauseTally]{
		{"lock.holder.function", func(c trace.CauseTally) value { return name(c.Via) }},
		{"lock.cause.function", func(c trace.CauseTally) value { return name(c.Site.Function) }},
		{"lock.cause.site", func(c trace.CauseTally) value { return name(placeOf(c.Site)) }},
		{"lock.name", func(c trace.CauseTally) value { return name(c.Lock) }},
		{"lock.delay_caused_ms", func(c trace.CauseTally) value { return ms(c.DelayCaused) }},
	}

	slowWaitFields = table[SlowWait]{
		// The trace of one of the slowest requests.
		{"lock.request.trace_id", func(w SlowWait) value { return traceID(w.Request) }},
		{"lock.wait_ms", func(w SlowWait) value { return ms(w.Duration) }},
		{"lock.request.name", func(w SlowWait) value { return text(w.RequestName) }},
		{"lock.holder.function", func(w SlowWait) value { return text(w.Holder) }},
		{"lock.cause.function", func(w SlowWait) value { return text(w.Cause) }},
	}
)

// Summaries and losses
var (
	summaryFields = table[*trace.Summary]{
		// The waits that a summary stands for.
		{"lock.summary.waits", func(s *trace.Summary) value { return integer(s.Waits) }},
		// Its holds.
		{"lock.summary.holds", func(s *trace.Summary) value { return integer(s.Holds) }},
		// Its awaits.
		{"lock.summary.awaits", func(s *trace.Summary) value { return integer(s.Awaits) }},
		{"lock.wait_ms", func(s *trace.Summary) value { return ms(s.Waited) }},
		// Its longest wait.
		{"lock.summary.longest_ms", func(s *trace.Summary) value { return ms(s.Longest) }},
		{"lock.request.name", func(s *trace.Summary) value { return text(s.RequestName) }},
	}

	lossFields = table[trace.Loss]{
		// A loss's [reason](#drop-reasons).
		{"lock.drop.reason", func(l trace.Loss) value { return name(l.Reason) }},
		// The number lost since its last line.
		{"lock.drop.count", func(l trace.Loss) value { return integer(l.Count) }},
		// The latest error.
		{"lock.drop.cause", func(l trace.Loss) value { return text(l.Cause) }},
	}
)

// Lists
//
// These are arrays of objects, in logs only. Spans have children or [events](#span-events) in their place.
const (
	// The main holders in a wait, each with the fields of its `blocked by` span.
	blameList = "lock.blame"
	// The nested waits that lead to the cause.
	chainList = "lock.chain"
	// A stall's holders, if it has several; a sum's four main sites.
	holderList = "lock.holders"
	// A stall's waiters, grouped by stack.
	groupList = "lock.waiter_groups"
	// A cycle's first 100 links.
	cycleList = "lock.cycle"
	// Up to four estimates of the `lock.delay_caused_ms` that a holder only passed on, each with the cause
	// and the lock that it held.
	causeList = "lock.contention.causes"
	// Three of the slowest requests, each with its trace id, name, `lock.wait_ms` and culprit's function.
	slowestList = "lock.contention.slowest"
	// The parts of a slow request, largest first. With its unexplained time, they add up to its duration. In a busy
	// log they are abridged: only the largest have a `function`, without its import path, and none has a `site`.
	partList = "lock.parts"
	// The causes of a route's slow requests, largest first. The first three have every field. Smaller ones have fewer,
	// and those that are then alike are listed as one.
	routeCauseList = "lock.causes"
)
