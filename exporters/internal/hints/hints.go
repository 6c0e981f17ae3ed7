// Package hints forwards to package vocab.
package hints

import "github.com/lockspan/lockspan/exporters/internal/vocab"

// Program is [vocab.Program].
type Program = vocab.Program

// SetProgram is [vocab.SetProgram].
func SetProgram(p Program) { vocab.SetProgram(p) }

// InSource is [vocab.HintInSource].
func InSource(advice string) string { return vocab.HintInSource(advice) }

// ForOtherTracer is [vocab.HintForOtherTracer].
func ForOtherTracer() string { return vocab.HintForOtherTracer() }
