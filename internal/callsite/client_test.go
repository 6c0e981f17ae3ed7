package callsite

import "testing"

func TestACallThroughAClientsGateIsThatOfWhoeverEnteredTheLibrary(t *testing.T) {
	const (
		gate      = module + "aqs/internal/gate.(*Gate).Took"
		roundTrip = "net/http.(*persistConn).roundTrip"
		newStream = "google.golang.org/grpc/internal/transport.(*http2Client).NewStream"
		invoke    = "google.golang.org/grpc.(*ClientConn).Invoke"
	)
	for want, functions := range map[string][]string{
		"shop.fetch":  {gate, roundTrip, "shop.signer.RoundTrip", "net/http.(*Client).do", "net/http.Get", "shop.fetch"},
		"shop.direct": {gate, roundTrip, "net/http.(*Transport).RoundTrip", "shop.direct", "shop.main"},
		"shop.token":  {gate, newStream, invoke, "shop.token", "shop.intercept", invoke, "shop.price"},
		"shop.price":  {gate, newStream, "shop.intercept", invoke, "pb.Stub", "shop.price"},
		newStream:     {gate, newStream, "google.golang.org/grpc.invoke"},      // the stack is cut off
		roundTrip:     {module + "aqs.(*Mutex).Lock", roundTrip, "shop.fetch"}, // the library's own lock
	} {
		var calls []Frame
		for _, function := range functions {
			calls = append(calls, Frame{Function: function, File: "file.go"})
			if function == "pb.Stub" {
				calls[len(calls)-1].File = "shop_grpc.pb.go"
			}
		}
		if got := new(wrapperSet).interpret(calls, NoRole).frames[0].Function; got != want {
			t.Errorf("%q: got %s, want %s", functions, got, want)
		}
	}
}
