// Package suspicion carries what the collector suspects of a stall to the exporters, which
// show it as a hint. It is prose and may change, so it is no part of the public records.
package suspicion

// Of returns the sentences for a *trace.Contention. Package trace provides it.
var Of func(contention any) []string
