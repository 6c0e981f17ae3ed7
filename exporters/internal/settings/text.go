package settings

import (
	"fmt"
	"net/url"
	"strings"
)

// This file reads values as people type them, and words complaints about them. It serves
// both lockspan's variables and OpenTelemetry's.

// Tidy removes the spaces and quotes that env files and YAML leave on a value.
func Tidy(value string) string {
	value = strings.TrimSpace(value)
	if isQuoted(value) {
		value = strings.TrimSpace(value[1 : len(value)-1])
	}
	return value
}

func isQuoted(value string) bool {
	if len(value) < 2 {
		return false
	}
	first, last := value[0], value[len(value)-1]
	return first == last && (first == '"' || first == '\'')
}

// HTTPURL parses an address, and reports whether it is an http or https URL that has a
// host. It returns any other URL too, or nil if the address is none.
func HTTPURL(address string) (*url.URL, bool) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, false
	}
	return u, (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

// Complaint says that a value is not valid, without showing one that may be a secret.
func Complaint(name, value, want string) string {
	if mayBeSecret(name, value) {
		value = "(not shown: it may hold a secret)"
	}
	return fmt.Sprintf("%s: %.200q is not valid; want %s", name, value, want)
}

func mayBeSecret(name, value string) bool {
	hasPasswordOrQuery := strings.ContainsAny(value, "@?")
	isPEM := strings.Contains(value, "-----") // a key in place of its path
	return hasPasswordOrQuery || isPEM || strings.HasSuffix(name, "_HEADERS") || strings.HasSuffix(name, "_KEY")
}
