package follow

import (
	"cmp"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Answered ends the time of the request that the caller is in by way of Serve.
func Answered() { flagServed(answered) }

// Streams says that the request which the caller is in by way of Serve has no time that matters.
func Streams() { flagServed(streams) }

func flagServed(flag uint32) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	n := findCaller().innermost()
	for n != nil && !n.isServed() {
		n = cmp.Or(n.below, n.inherited)
	}
	if n != nil {
		n.flags.Or(flag)
	}
}
