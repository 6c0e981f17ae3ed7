// Package lite takes the place of package boot in a test. It links no exporter, and
// leaves OpenTelemetry's globals to the test.
package lite

import "github.com/lockspan/lockspan/exporters/internal/auto"

func init() { auto.Start(nil, nil) }
