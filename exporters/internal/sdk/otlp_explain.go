package sdk

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

const (
	// maxCause leaves room for the hint in a lock.dropped line, even when a proxy
	// has answered with a whole page.
	maxCause = 300

	// minSecret keeps a header such as tenant=1 from blanking out every 1.
	minSecret = 6

	usualPorts = "http/protobuf usually listens on port 4318, grpc on 4317"
)

// explainedError is a failed export, worded for the person who must fix it.
type explainedError struct {
	text  string
	cause error
}

func (e *explainedError) Error() string { return e.text }
func (e *explainedError) Unwrap() error { return e.cause }

// Explain adds the usual cause to a failed export, and takes out the secrets
// that a collector may have quoted back.
func (d *Destination) Explain(err error) error {
	if errors.As(err, new(*explainedError)) {
		return err // it has been explained already
	}
	text := fields.Fit(d.redact(err.Error()), maxCause)
	if d.variable != "" {
		text += fmt.Sprintf(" (%s is %s and the protocol is %s; %s)", d.variable, d.public, d.protocol, usualPorts)
	}
	return &explainedError{text, err}
}

// findSecrets takes a header word by word, so that the token of "Bearer token" is found
// on its own. The longest come first, since one may begin with another.
func findSecrets(l login, headers []pair) []string {
	secrets := slices.DeleteFunc(l.secrets(), func(secret string) bool { return secret == "" })
	for _, header := range headers {
		secrets = append(secrets, longEnough(strings.Fields(header.value))...)
	}
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	return secrets
}

func longEnough(words []string) []string {
	return slices.DeleteFunc(words, func(word string) bool { return len(word) < minSecret })
}

func (d *Destination) redact(text string) string {
	var replacements []string
	for _, secret := range d.secrets {
		replacements = append(replacements, secret, "xxxxx")
	}
	return strings.NewReplacer(replacements...).Replace(text)
}
