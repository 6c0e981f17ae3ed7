package settings

import (
	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/logs"
)

// Option changes a [Config]. The Option of each public package embeds it, so that nobody
// outside can implement one.
type Option interface{ apply(*Config) error }

// Checked is an Option that may find its value to be wrong.
type Checked func(*Config) error

func (set Checked) apply(c *Config) error { return set(c) }

// Unchecked is an Option that cannot be wrong.
type Unchecked func(*Config)

func (set Unchecked) apply(c *Config) error {
	set(c)
	return nil
}

// Options converts those of a public package.
func Options[O Option](public []O) []Option {
	options := make([]Option, len(public))
	for i, option := range public {
		options[i] = option
	}
	return options
}

// DiscardLog turns the log off. It spares package auto the import of zerolog, which under
// "lockspan go" may be another copy than this package's.
func DiscardLog(c *Config) {
	c.NewLog = func() logs.Output { return logs.Zerolog(zerolog.Nop()) }
}
