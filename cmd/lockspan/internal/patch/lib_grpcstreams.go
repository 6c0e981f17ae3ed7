package patch

// A client's connection is a gate if the server limits its streams, and each open stream is a hold.
// The limit and the gate are guarded by the mutex of the connection's control buffer.
func init() {
	observe(Patch{
		Package: "google.golang.org/grpc/internal/transport",
		Files:   []string{gateTypes("transport"), grpcStreamsFile},
		Edits: []Edit{
			{Old: "streamsQuotaAvailable chan struct{}", New: "{old}; gate *lockspanGate"},
			{Old: "type Stream struct {", New: "{old} hold *lockspanHold;"},
			{Old: "firstTry := true", New: "{old}; var call opening; call.begins(); defer call.ends()"},

			// A call waits each time that it finds no stream free. Done and Err are still called once each.
			{Old: "ch = t.streamsQuotaAvailable", New: "{old}; call.isRefused(t)"},
			{
				Old: "select {\n\t\tcase <-ch:\n\t\tcase <-ctx.Done():",
				New: "done := ctx.Done(); call.waits(ctx, done); select {\n\t\tcase <-ch: call.wakes()\n\t\tcase <-done:",
			},
			{
				Old: "return nil, &NewStreamError{Err: ContextErr(ctx.Err())}",
				New: "call.err = ctx.Err(); return nil, &NewStreamError{Err: ContextErr(call.err)}",
			},

			// The hold begins before anybody can find the stream to close it.
			{Old: "t.activeStreams[s.id] = s", New: "s.hold = call.took(ctx, t); {old}"},
			{Old: "addBackStreamQuota := ", New: "if s.hold != nil { s.hold.GaveBack() }; {old}"},
		},
	})
}

const grpcStreamsFile = `package transport

import (
	"context"
	"math"

	lockspan "` + gatePath + `"
)

// limitedGate returns nil if the server has set no limit that could be reached.
func (t *http2Client) limitedGate() *lockspanGate {
	if t.maxConcurrentStreams >= math.MaxInt32 {
		return nil
	}
	if t.gate == nil {
		t.gate = new(lockspanGate)
	}
	return t.gate
}

// opening is one call of NewStream.
type opening struct {
	at lockspanStack // from within the control buffer, a stack would not reach the program's code

	full *lockspanGate // nil unless the latest try found no stream free
	size int64
	wait *lockspanWait
	err  error // why the wait has failed
}

func (o *opening) begins() { lockspan.Here(&o.at) }

func (o *opening) isRefused(t *http2Client) {
	o.full = t.limitedGate()
	o.size = int64(t.maxConcurrentStreams)
}

func (o *opening) waits(ctx context.Context, done <-chan struct{}) {
	limit := lockspan.Description{Kind: lockspan.Remote, Type: "grpc.MaxConcurrentStreams", Size: o.size}
	o.wait = o.full.Waits(ctx, done, 1, limit)
	o.err = ErrConnClosing
}

func (o *opening) wakes() {
	o.wait.Ends(nil)
	o.wait = nil
	o.full = nil
}

func (o *opening) ends() { o.wait.Ends(o.err) }

func (o *opening) took(ctx context.Context, t *http2Client) *lockspanHold {
	gate := t.limitedGate()
	if gate == nil {
		return nil
	}
	hold := new(lockspanHold)
	gate.TookAt(ctx, hold, &o.at)
	return hold
}
`
