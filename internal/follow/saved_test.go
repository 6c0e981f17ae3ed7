package follow

import (
	"testing"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

func pin() Pin { return PinRunning(runtimelink.Goroutine()) }

func TestPinKeepsARequestThatHasEnded(t *testing.T) {
	idle, root := pin(), start(none, server)
	step := start(root)
	own := pin()
	var inherited Pin
	elsewhere(func() { inherited = pin() })
	root.SetName("GET /orders")
	step.End()
	root.End()
	defer start(none, server).End()

	is(t, idle.Request(), none, false)
	is(t, own.Request(), step, false)
	called(t, own.Request(), "GET /orders")
	if Inherits {
		is(t, inherited.Request(), step, true)
	}
}

func TestPinAllocatesNothing(t *testing.T) {
	defer start(none, server).End()
	var p Pin
	if n := testing.AllocsPerRun(100, func() { p = pin() }); n != 0 || !p.Request().Known() {
		t.Errorf("it made %v allocations, for the request %v", n, p.Request())
	}
}
