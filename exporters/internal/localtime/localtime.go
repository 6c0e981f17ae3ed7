// Package localtime forwards to package logs.
package localtime

import (
	"time"

	"github.com/lockspan/lockspan/exporters/internal/logs"
)

// Now is [logs.LocalNow].
func Now() time.Time { return logs.LocalNow() }
