// Package full takes the place of package boot in a program that has no
// OpenTelemetry SDK, and sets one up if the OTEL_* variables ask for an export.
package full

import (
	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/otlp"
	"github.com/lockspan/lockspan/exporters/internal/ownsdk"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

func init() {
	otlp.SilenceGRPC()
	auto.Start(ownsdk.NewAutomatic, nil)
	if !pipeline.SwitchedOff() {
		built.Server.Store(&built.Requests{Serves: serves, Routed: routed})
	}
}
