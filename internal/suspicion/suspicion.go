// Package suspicion forwards to trace.Contention.Suspicions, for one test of package trace.
package suspicion

// Of returns the sentences for a *trace.Contention.
var Of func(contention any) []string
