package follow

import (
	"testing"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

func save() SavedRequest { return SaveRunning(runtimelink.Goroutine()) }

func TestSavedRequestKeepsARequestThatHasEnded(t *testing.T) {
	idle, root := save(), start(none, server)
	step := start(root)
	own := save()
	var inherited SavedRequest
	elsewhere(func() { inherited = save() })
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

func TestSavingARequestAllocatesNothing(t *testing.T) {
	defer start(none, server).End()
	var p SavedRequest
	if n := testing.AllocsPerRun(100, func() { p = save() }); n != 0 || !p.Request().Known() {
		t.Errorf("it made %v allocations, for the request %v", n, p.Request())
	}
}
