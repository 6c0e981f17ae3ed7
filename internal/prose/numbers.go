package prose

import "strconv"

// Duration gives milliseconds to about three digits, in a unit that suits them.
func Duration(ms float64) string {
	value, unit := ms, "ms"
	switch {
	case ms == 0:
		return "0 ms"
	case ms < 0.9995:
		value, unit = ms*1000, "µs"
	case ms >= 2*3600e3:
		value, unit = ms/3600e3, "h"
	case ms >= 600e3:
		value, unit = ms/60e3, "min"
	case ms >= 999.5:
		value, unit = ms/1000, "s"
	}
	decimals := 0
	switch {
	case value < 9.995:
		decimals = 2
	case value < 99.95:
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + " " + unit
}

// Number groups the digits of n, which is not negative.
func Number(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count returns "1 wait" or "1,200 waits".
func Count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Number(n) + " " + noun + "s"
}

// Percent returns part as a share of whole.
func Percent(part, whole float64) string {
	if whole <= 0 {
		return "0%"
	}
	return strconv.FormatFloat(100*part/whole, 'f', 0, 64) + "%"
}
