package logs

import "github.com/lockspan/lockspan/internal/runtimelink"

// AsHost is for a logger of the program's, which is not called once an exit has begun.
func AsHost(out Output) Output { return hostOutput{out} }

type hostOutput struct{ Output }

func (h hostOutput) refresh() { runtimelink.AsHost(h.Output.refresh) }

func (h hostOutput) write(e *entry) {
	runtimelink.AsHost(func() { h.Output.write(e) })
}
