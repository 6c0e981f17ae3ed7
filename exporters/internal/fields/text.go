package fields

import "strings"

// MaxText bounds any one string, in bytes. A collector takes 4 MiB at a time.
const MaxText = 64 << 10

// Fit keeps the first limit bytes of s and makes them valid UTF-8. OTLP refuses
// a whole batch for one string that is not.
func Fit(s string, limit int) string {
	return strings.ToValidUTF8(s[:min(len(s), limit)], "\uFFFD")
}
