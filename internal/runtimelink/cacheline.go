package runtimelink

// CacheLinePad keeps the fields before it and the fields after it on different cache lines. Go cannot align
// a variable to a line, so the padding is a whole line of the longest kind.
type CacheLinePad [128]byte
