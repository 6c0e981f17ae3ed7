//go:build !go1.24

package follow

import "context"

// Inherits is false: without weak pointers our labels could not be told from anybody else's.
const Inherits = false

func nodeOfLabels(*byte) *node { return nil }

func passOnInLabels(context.Context, *node) {}
