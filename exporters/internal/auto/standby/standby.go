// Package standby takes the place of package boot in a program that has an OpenTelemetry SDK.
// It links only the exporters of spans, uses them for as long as the program makes no provider,
// and leaves OpenTelemetry's globals to the program.
package standby

import (
	"io"

	"google.golang.org/grpc/grpclog"

	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/sdk"
)

func init() {
	// Package full says why this is done here.
	grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard))

	auto.Start(sdk.Standby())
}
