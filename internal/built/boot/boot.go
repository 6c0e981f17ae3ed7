// Package boot is what "lockspan go" makes every main package import. The linker
// is given another package in its place, which starts the pipeline: only then is
// it known which of OpenTelemetry's packages the program has.
package boot

import (
	// The command builds this package to get the archives that it compiles the program against,
	// so it must import them all. They also give it something to initialize, without which the
	// compiler would leave it out of main's initialization.
	_ "github.com/lockspan/lockspan/internal/built"
	_ "github.com/lockspan/lockspan/internal/built/sync"
)
