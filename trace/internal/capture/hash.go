package capture

// golden is 2⁶⁴ divided by the golden ratio. Multiplying by it spreads keys that are
// close together over the high bits, which is known as Fibonacci hashing.
const golden = 0x9E3779B97F4A7C15

// spread returns the place of key in a table of the given size.
func spread(key uint64, size int) uint64 { return (key * golden >> 32) % uint64(size) }

// mix returns a hash of what hash stands for, followed by value.
func mix(hash, value uint64) uint64 {
	hash = ((hash ^ value) + 1) * golden
	return hash ^ (hash >> 29)
}
