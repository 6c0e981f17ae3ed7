package otelenv

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/vocab"
)

// Pair is a header or a resource attribute.
type Pair struct{ Key, Value string }

// items splits a list at its commas, and leaves out empty items.
func items(list string) (found []string) {
	for _, item := range strings.Split(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			found = append(found, item)
		}
	}
	return found
}

// parsePairs returns nothing unless every pair decodes and is valid.
func parsePairs(list string, valid func(Pair) bool) (pairs []Pair, ok bool) {
	for _, item := range items(list) {
		escapedKey, escapedValue, found := strings.Cut(item, "=")
		key, keyErr := url.PathUnescape(escapedKey)
		value, valueErr := url.PathUnescape(escapedValue)
		pair := Pair{strings.TrimSpace(key), strings.TrimSpace(value)}
		if !found || keyErr != nil || valueErr != nil || !valid(pair) {
			return nil, false
		}
		pairs = append(pairs, pair)
	}
	return pairs, true
}

// isAttribute is strict about keys only. The SDK reads the variable again and
// adds what it finds, so a value can be overridden by its repair and a key cannot.
func isAttribute(p Pair) bool {
	return p.Key != "" && !strings.ContainsAny(p.Key, `"'`) && vocab.Fit(p.Key, vocab.MaxText) == p.Key
}

// Attributes returns OTEL_RESOURCE_ATTRIBUTES. Call it outside [Env.Apply].
func Attributes() []Pair {
	pairs, _ := parsePairs(typed("OTEL_RESOURCE_ATTRIBUTES"), isAttribute)
	return pairs
}

// cleanAttributes leaves out encoded keys, which the SDK would add undecoded.
func cleanAttributes(list string) (string, bool) {
	_, ok := parsePairs(list, isAttribute)
	return strings.Join(slices.DeleteFunc(items(list), func(item string) bool {
		key, _, _ := strings.Cut(item, "=")
		return strings.Contains(key, "%")
	}), ","), ok
}

var headerName = regexp.MustCompile("^[[:alnum:]!#$%&*+.^_`|~-]+$")

// isHeader refuses "Authorization: Basic dG9rZW4=", and a value in quotes.
func isHeader(p Pair) bool {
	return headerName.MatchString(p.Key) && settings.Tidy(p.Value) == p.Value && !strings.ContainsFunc(p.Value, unicode.IsControl)
}

func cleanHeaders(list string) (string, bool) {
	_, ok := parsePairs(list, isHeader)
	return strings.Join(items(list), ","), ok
}
