package graph

import "testing"

func TestSyncFramesAreKeptOnlyWhereTheProgramCalledThem(t *testing.T) {
	const (
		asleep = "sync.(*Mutex).Lock(...)\n\t/go/src/sync/mutex.go:46\n"
		ours   = "github.com/lockspan/lockspan/aqs.(*Mutex).Lock(0x1)\n\t/lockspan/aqs/mutex.go:9 +0x1\n"
		once   = "sync.(*Once).Do(...)\n\t/go/src/sync/once.go:69\n"
		theirs = "shop.serve()\n\t/src/shop.go:30 +0x25\n"
	)
	for stack, want := range map[string]string{
		asleep + ours + theirs + once + theirs: "shop.serve sync.(*Once).Do shop.serve ",
		asleep + theirs + ours + theirs:        "sync.(*Mutex).Lock shop.serve shop.serve ",
	} {
		var got string
		for _, f := range sampleOf("", parseFrames(stack), true).Stack {
			got += f.Function + " "
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
