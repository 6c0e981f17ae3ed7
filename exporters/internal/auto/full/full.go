// Package full takes the place of package boot in a program that has no OpenTelemetry SDK. It
// links every exporter, and sets OpenTelemetry up if the OTEL_* variables ask for an export.
package full

import (
	"io"

	"google.golang.org/grpc/grpclog"

	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/sdk/globals"
)

func init() {
	// lockspan's copy of gRPC would write to os.Stderr, as the variables that are meant for the
	// program's copy say. Only a boot package is sure to import that copy: package sdk is compiled
	// against the program's, if the program imports package exporters.
	grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard))

	auto.Start(providers.Builder{Build: globals.BuildAutomatic})
}
