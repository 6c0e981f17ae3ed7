package globals

import (
	"cmp"
	"slices"
	"strings"
)

// Prometheus's words for OpenTelemetry's units, and for what a rate is per.
var (
	unitWords = map[string]string{
		"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds",
		"min": "minutes", "h": "hours", "d": "days",
		"By": "bytes", "KBy": "kilobytes", "MBy": "megabytes", "GBy": "gigabytes", "TBy": "terabytes",
		"KiBy": "kibibytes", "MiBy": "mebibytes", "GiBy": "gibibytes", "TiBy": "tibibytes",
		"m": "meters", "g": "grams", "V": "volts", "A": "amperes", "J": "joules", "W": "watts",
		"Cel": "celsius", "Hz": "hertz", "%": "percent",
	}
	periodWords = map[string]string{
		"s": "second", "m": "minute", "h": "hour", "d": "day", "w": "week", "mo": "month", "y": "year",
	}
)

// metricName turns lock.wait.duration, in s, into lock_wait_duration_seconds.
func metricName(name, unit string, k kind) string {
	parts := words(name)
	// add appends a word unless the name has it already, and endWith moves it to the end if so.
	add := func(suffix string) {
		if suffix != "" && !slices.Contains(parts, suffix) {
			parts = append(parts, suffix)
		}
	}
	endWith := func(suffix string) {
		parts = slices.DeleteFunc(parts, func(part string) bool { return part == suffix })
		parts = append(parts, suffix)
	}
	amount, period, _ := strings.Cut(unit, "/")
	if amount != "1" {
		add(unitWord(amount, unitWords))
	}
	if word := unitWord(period, periodWords); word != "" {
		add("per_" + word)
	}
	if k == counter {
		endWith("total")
	} else if k == gauge && unit == "1" {
		endWith("ratio")
	}
	return notNumeric(strings.Join(parts, "_"), "_")
}

// unitWord has none for an annotation such as {request}.
func unitWord(unit string, known map[string]string) string {
	unit = strings.TrimSpace(unit)
	if strings.ContainsAny(unit, "{}") {
		return ""
	}
	return cmp.Or(known[unit], strings.Join(words(unit), "_"))
}

// words splits text at the characters that a metric's name may not have.
func words(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !isAlphanumeric(r) && r != ':' })
}

// labelName has one underscore for each run of other characters.
func labelName(key string) string {
	var name []rune
	for _, r := range key {
		if isAlphanumeric(r) {
			name = append(name, r)
		} else if len(name) == 0 || name[len(name)-1] != '_' {
			name = append(name, '_')
		}
	}
	return notNumeric(string(name), "key_")
}

// notNumeric puts prefix before a name that is empty or begins with a digit.
func notNumeric(name, prefix string) string {
	if name == "" || name[0] >= '0' && name[0] <= '9' {
		return prefix + name
	}
	return name
}

func isAlphanumeric(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9'
}
