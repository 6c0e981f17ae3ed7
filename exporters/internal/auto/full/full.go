// Package full takes the place of package boot in a program that has no
// OpenTelemetry SDK, and sets one up.
package full

import (
	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/ownsdk"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

func init() {
	auto.Start(ownsdk.New)
	if !pipeline.SwitchedOff() {
		built.Server.Store(&built.Requests{Serves: serves, Routed: routed})
	}
}
