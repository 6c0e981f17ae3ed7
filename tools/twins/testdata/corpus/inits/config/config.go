// Package config has a lock, and so more imports under the command.
package config

import (
	"sync"

	"example.com/corpus/inits"
)

var mu sync.Mutex

func init() {
	mu.Lock()
	defer mu.Unlock()
	inits.Order = append(inits.Order, "config")
}
