package sdk

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// pair is a header or a resource attribute.
type pair struct{ key, value string }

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
func parsePairs(list string, valid func(pair) bool) (pairs []pair, ok bool) {
	for _, item := range items(list) {
		p, ok := parsePair(item)
		if !ok || !valid(p) {
			return nil, false
		}
		pairs = append(pairs, p)
	}
	return pairs, true
}

// parsePair reads key=value, in which both may be percent-encoded.
func parsePair(item string) (pair, bool) {
	encodedKey, encodedValue, found := strings.Cut(item, "=")
	key, keyErr := url.PathUnescape(encodedKey)
	value, valueErr := url.PathUnescape(encodedValue)
	ok := found && keyErr == nil && valueErr == nil
	return pair{strings.TrimSpace(key), strings.TrimSpace(value)}, ok
}

// isAttribute is strict about keys only. The SDK reads the variable again and
// adds what it finds, so a value can be overridden by its repair and a key cannot.
func isAttribute(p pair) bool {
	return p.key != "" && !strings.ContainsAny(p.key, `"'`) && fields.Fit(p.key, fields.MaxText) == p.key
}

// resourceAttributes returns OTEL_RESOURCE_ATTRIBUTES. Call it outside [Env.Apply].
func resourceAttributes() []pair {
	pairs, _ := parsePairs(typed("OTEL_RESOURCE_ATTRIBUTES"), isAttribute)
	return pairs
}

// cleanAttributes leaves out encoded keys, which the SDK would add undecoded.
func cleanAttributes(list string) (string, bool) {
	_, ok := parsePairs(list, isAttribute)
	kept := slices.DeleteFunc(items(list), func(item string) bool {
		key, _, _ := strings.Cut(item, "=")
		return strings.Contains(key, "%")
	})
	return strings.Join(kept, ","), ok
}

var headerName = regexp.MustCompile("^[[:alnum:]!#$%&*+.^_`|~-]+$")

// isHeader refuses "Authorization: Basic dG9rZW4=", and a value in quotes.
func isHeader(p pair) bool {
	quoted := settings.Tidy(p.value) != p.value
	return headerName.MatchString(p.key) && !quoted && !strings.ContainsFunc(p.value, unicode.IsControl)
}

func cleanHeaders(list string) (string, bool) {
	_, ok := parsePairs(list, isHeader)
	return strings.Join(items(list), ","), ok
}
