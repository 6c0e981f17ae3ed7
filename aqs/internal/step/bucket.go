package step

// goldenRatio is 2⁶⁴/φ. Its multiples put consecutive numbers far apart.
const goldenRatio = 0x9E3779B97F4A7C15

// Hash mixes key into the high bits of its result.
func Hash(key uint64) uint64 { return key * goldenRatio }

// Bucket returns the one for key in a process-wide table of up to 2¹⁶ buckets.
func Bucket[T any](buckets []T, key uint64) *T {
	buckets = Table(buckets)
	fraction := Hash(key) >> 48 // of 2¹⁶; scaling it avoids a division
	return &buckets[(fraction*uint64(len(buckets)))>>16]
}
