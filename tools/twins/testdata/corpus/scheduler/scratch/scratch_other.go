//go:build !amd64

package scratch

// Call only calls f.
func Call(_ int, f func()) { f() }
