package patch

// Each call to a Server is a request. It begins before any stats handler can start a span for it, and is
// named only once its method is found, since until then that is text of the client's choosing.
func init() {
	observe(Patch{
		Package:     "google.golang.org/grpc",
		Files:       []string{grpcFile},
		AddsNoField: true,
		Loss:        unnamedRequests,
		Edits: []Edit{
			{
				Old: "method := sm[pos+1:]",
				New: "{old}; if call := lockspanServes(stream.Context()); call != nil { defer call.Done() }",
			},
			{Old: "if sd, ok := srv.streams[method]; ok {", New: "{old} lockspanRouted(sm); lockspanRuns(sd);"},
			{ // Later versions keep the unary methods among the streams.
				Old:      "if md, ok := srv.methods[method]; ok {",
				New:      "{old} lockspanRouted(sm);",
				Optional: true,
			},
			{Old: "s.opts.unknownStreamDesc; unknownDesc != nil {", New: "{old} lockspanRuns(unknownDesc);"},

			// The request of net/http only carries the call, which has a goroutine of its own.
			{
				Old: "func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {",
				New: "{old} lockspanStreams();",
			},
		},
	})
}

const grpcFile = `package grpc

import (
	"context"

	"google.golang.org/grpc/metadata"

	lockspan "` + builtPath + `"
)

func lockspanServes(ctx context.Context) lockspan.Request {
	server := lockspan.Server.Load()
	if server == nil {
		return nil
	}
	if values := metadata.ValueFromIncomingContext(ctx, "traceparent"); len(values) > 0 {
		return server.ServesRPC(values[0])
	}
	return server.ServesRPC("")
}

func lockspanRouted(method string) { lockspan.RoutedRPC(method) }

func lockspanStreams() { lockspan.Streams() }

func lockspanRuns(method *StreamDesc) {
	if method.ClientStreams || method.ServerStreams {
		lockspan.Streams()
	}
}
`
