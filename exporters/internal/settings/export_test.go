package settings

import (
	"maps"
	"slices"
)

// VariableNames returns those of the variables that set a part of a Config, in order.
func VariableNames() []string { return slices.Sorted(maps.Keys(new(Config).variables())) }

// Parse does what a variable with this value would.
func (c *Config) Parse(name, value string) error { return c.variables()[name](name, value) }
