// Package full takes the place of package boot in a program that has no
// OpenTelemetry SDK, and sets one up if the OTEL_* variables ask for an export.
package full

import (
	"io"

	"google.golang.org/grpc/grpclog"

	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/ownsdk"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

func init() {
	// This copy of gRPC is lockspan's alone. It would write to os.Stderr, as the variables
	// that are meant for the program's copy say.
	grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard))
	auto.Start(ownsdk.NewAutomatic)
	if !pipeline.SwitchedOff() {
		built.Server.Store(&built.Requests{Serves: serves, Routed: routed})
	}
}
