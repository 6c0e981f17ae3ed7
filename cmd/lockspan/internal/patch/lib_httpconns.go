package patch

// A Transport with MaxConnsPerHost has a gate for each host that it has connections to. A call holds it
// from when it has a connection of HTTP/1 until that is idle or closed. One of HTTP/2 is shared, and has no holder.
func init() {
	observe(Patch{
		Package: "net/http",
		Files:   []string{gateTypes("http"), httpConnsFile},
		Loss:    "waits under MaxConnsPerHost have no holders in this version",
		Edits: []Edit{
			// The gates are kept beside the counts of connections, under the same mutex.
			{Old: "connsPerHostMu   sync.Mutex", New: "{old}; gates map[connectMethodKey]*lockspanGate"},
			{Old: "if n := t.connsPerHost[w.key]; n < t.MaxConnsPerHost {", New: "w.gate = t.gateLocked(w.key); {old}"},
			{Old: "delete(t.connsPerHost, key)", New: "{old}; delete(t.gates, key)"},

			// A call waits if it may not dial.
			{Old: "type wantConn struct {", New: "{old} gate *lockspanGate; overLimit bool;"},
			{Old: "t.connsPerHostWait[w.key] = q", New: "{old}; w.overLimit = true"},
			{
				Old: "select {\n\tcase r := <-w.result:",
				New: "wait := t.waits(treq.ctx, w); {old} wait.Ends(nil);",
			},
			{
				Old: "case <-treq.ctx.Done():\n\t\terr := context.Cause(treq.ctx)",
				New: "{old}; wait.Ends(treq.ctx.Err())",
			},

			// A hold begins under the connection's mutex, so that it cannot begin after the close that would end it.
			{Old: "type persistConn struct {", New: "{old} gate *lockspanGate; hold *lockspanHold;"},
			{Old: "delivered := w.tryDeliver(pc, err, time.Time{})", New: "if pc != nil { pc.gate = w.gate }; {old}"},
			{Old: "pc.numExpectedResponses++", New: "{old}; pc.tookLocked(req.ctx)"},
			{Old: "pconn.markReused()", New: "{old}; pconn.gaveBack()"},
			{Old: "pc.t.decConnsPerHost(pc.cacheKey)", New: "pc.gaveBack(); {old}"},
		},
	})
}

const httpConnsFile = `package http

import (
	"context"

	lockspan "` + gatePath + `"
)

func (t *Transport) gateLocked(key connectMethodKey) *lockspanGate {
	if t.gates == nil {
		t.gates = make(map[connectMethodKey]*lockspanGate)
	}
	if t.gates[key] == nil {
		t.gates[key] = new(lockspanGate)
	}
	return t.gates[key]
}

func (t *Transport) waits(ctx context.Context, w *wantConn) *lockspanWait {
	if !w.overLimit {
		return nil
	}
	size := int64(t.MaxConnsPerHost)
	limit := lockspan.Description{Kind: lockspan.Remote, Type: "http.Transport.MaxConnsPerHost", Size: size}
	return w.gate.Waits(ctx, ctx.Done(), 1, limit)
}

func (pc *persistConn) tookLocked(ctx context.Context) {
	if pc.gate == nil || pc.closed != nil {
		return
	}
	if pc.hold == nil {
		pc.hold = new(lockspanHold)
	}
	pc.gate.Took(ctx, 1, pc.hold)
}

func (pc *persistConn) gaveBack() {
	if pc.hold != nil {
		pc.hold.GaveBack()
	}
}
`
