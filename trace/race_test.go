//go:build race

package trace_test

func init() { underRace = true }
