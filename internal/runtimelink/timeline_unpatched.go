//go:build !lockspan_patched

package runtimelink

// KeepTimelines does nothing.
func KeepTimelines() {}

// Timeline returns no interval.
func Timeline() Handle { return 0 }

// EndLap does nothing.
func EndLap() {}

// DropToken does nothing.
func DropToken() {}

// Read reports false.
func (Handle) Read(*Interval) (inherited Passed, ok bool) { return Passed{}, false }

// Recent sees nothing.
func Recent(func(Handle) (more bool)) {}

// Census sees nothing.
func Census(func(Live)) {}

// Present reports false.
func (Live) Present(*Interval) (inherited Passed, ok bool) { return Passed{}, false }

// AddressOf returns 0.
func AddressOf(uint32) uintptr { return 0 }

// StatusOf returns "".
func StatusOf(uint8) string { return "" }
