// Package exporters sets up lockspan with one call:
//
//	p, err := exporters.Start(ctx)
//	if err != nil {
//		return err
//	}
//	defer p.Shutdown(ctx)
//
// From then on, waits for the locks of package aqs become OpenTelemetry spans
// and metrics, zerolog lines, and a live page.
//
// Settings come from options and from LOCKSPAN_* environment variables, and an
// option wins. Package lite documents each option's variable and default.
//
// A service that has its own tracer provider, or wants only the log and the page,
// can use the much smaller [github.com/lockspan/lockspan/exporters/lite].
package exporters
