// Package lite takes the place of package boot in a test. It links no exporter, and
// leaves OpenTelemetry's globals to the test.
package lite

import (
	"github.com/lockspan/lockspan/exporters/internal/auto"
	"github.com/lockspan/lockspan/exporters/internal/providers"
)

func init() { auto.Start(providers.Builder{}) }
