// Package cacheline keeps variables that different cores use out of each
// other's way.
package cacheline

// Pad keeps the fields before it and the fields after it on different cache lines. Go cannot align
// a variable to a line, so the padding is a whole line of the longest kind.
type Pad [128]byte
