package callsite

import (
	"slices"
	"strings"
)

// client is a library through which a program calls a server, and which has a gate deep inside.
//
// All that lies between that gate and the library's entry is plumbing. That includes the program's own
// transports and interceptors, through which every call passes, and which so say nothing about this one.
type client struct {
	gateUsers []string // the functions that wait at the gate, or take from it
	entries   []string // every call passes through one of these
	prefix    string   // of the functions in the library's main package
}

var clients = []client{
	{
		gateUsers: []string{"net/http.(*Transport).getConn", "net/http.(*persistConn).roundTrip"},
		entries:   []string{"net/http.(*Client).do"},
		prefix:    "net/http.",
	},
	{
		gateUsers: []string{"google.golang.org/grpc/internal/transport.(*http2Client).NewStream"},
		entries: []string{
			"google.golang.org/grpc.(*ClientConn).Invoke",
			"google.golang.org/grpc.(*ClientConn).NewStream",
		},
		prefix: "google.golang.org/grpc",
	},
}

// clientCalls returns how many of the innermost calls only lead to a client's gate, or 0.
func clientCalls(calls []Frame) int {
	shown := slices.IndexFunc(calls, func(f Frame) bool { return !f.Hidden() })
	if shown < 0 || !slices.ContainsFunc(calls[:shown], isInGate) {
		return 0
	}
	for _, c := range clients {
		if slices.Contains(c.gateUsers, calls[shown].Function) {
			return c.end(calls, shown)
		}
	}
	return 0
}

func isInGate(f Frame) bool { return strings.HasPrefix(f.Function, module+"aqs/internal/gate.") }

// end returns the index of the call that entered the library. If the stack does not reach an
// entry, or if the call passed through none, it is the first that is not the library's.
func (c client) end(calls []Frame, from int) int {
	isEntry := func(f Frame) bool { return slices.Contains(c.entries, f.Function) }
	i := max(from, slices.IndexFunc(calls, isEntry))
	for ; i < len(calls); i++ {
		isStub := strings.HasSuffix(calls[i].File, ".pb.go") // generated, though often in the program's module
		if !isStub && !strings.HasPrefix(calls[i].Function, c.prefix) {
			return i
		}
	}
	return from // a frame of the library's says more than none
}
