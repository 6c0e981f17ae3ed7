package follow

import (
	"cmp"
	"strings"

	"go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// This file has the requests that patched servers and routers tell of.

// Served is a request that Serve has begun. Any goroutine may end its time.
type Served struct{ root *node }

// Serve is Bind for a request that has no span in this process. caller is the span of the client,
// in another process, and need not be valid.
func Serve(name string, caller trace.SpanContext) Served {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := findCaller()
	g.inherited = nil // a server's goroutine does not work for whoever started the server
	n := newRoot()
	n.span = caller
	n.name = name
	g.bind(n)
	n.timed.noteQueued()
	return Served{n}
}

// Done ends the request, on the goroutine that began it.
func (s Served) Done() { s.root.unbind() }

// Answered ends the request's time, though its handler goes on.
func (s Served) Answered() { s.endTime(true) }

// Streams says that the request has no time that matters.
func (s Served) Streams() { s.endTime(false) }

func (s Served) endTime(counts bool) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	if t := s.root.timing(); t != nil {
		t.end(counts)
	}
}

// Streams is [Served.Streams] for the request that the caller is in, if there is one.
func Streams() {
	runtimelink.Enter()
	defer runtimelink.Leave()
	Served{findCaller().served()}.Streams()
}

// Rename names the request that the caller is in by way of Serve. It keeps name, which must not change.
//
// A goroutine that has only inherited the request may be its handler, as under http.TimeoutHandler. But it
// could also be routing another request inside the first. So it may only make the name more exact.
func Rename(name *string) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	g := findCaller()
	n := g.served()
	if n == nil {
		return
	}
	earlier := n.renamed.Load()
	if n.goroutine == g.id || earlier == nil || covers(*earlier, *name) {
		n.renamed.CompareAndSwap(earlier, name)
	}
}

// covers reports whether a name such as "GET /v1/" or "GET /v1/*" stands for all routes below it, and
// the other is one of those.
func covers(name, other string) bool {
	prefix := strings.TrimSuffix(name, "*")
	return strings.HasSuffix(prefix, "/") && strings.HasPrefix(other, prefix)
}

// served returns the innermost node of Serve's that the caller is in, or nil.
func (g *caller) served() *node {
	n := g.innermost()
	for n != nil && !n.isServed() {
		n = cmp.Or(n.below, n.inherited)
	}
	return n
}
