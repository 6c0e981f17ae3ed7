// Servers links the routers and gRPC.
package main

import (
	"fmt"
	"runtime"

	"example.com/corpus/twin"
)

type cases struct{ twin.Common }

func main() { twin.Main(cases{}) }

func must[T any](value T, err error) T {
	twin.Check(err)
	return value
}

// printCallers prints the stack that a panic would show.
func printCallers() {
	addresses := make([]uintptr, 64)
	frames := runtime.CallersFrames(addresses[:runtime.Callers(2, addresses)])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		fmt.Println(" ", f.Function, f.Line)
	}
}
