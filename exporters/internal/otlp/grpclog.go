package otlp

import (
	"io"

	"google.golang.org/grpc/grpclog"
)

// SilenceGRPC is for init, and only where this copy of gRPC is lockspan's alone. That copy
// would write to os.Stderr, as the variables that are meant for the program's copy say.
func SilenceGRPC() {
	grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard))
}
