// Package server has no lock. It imports sync so that it is ready no sooner than config.
package server

import (
	_ "sync"

	"example.com/corpus/inits"
)

func init() { inits.Order = append(inits.Order, "server") }
