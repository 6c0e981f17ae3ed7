// Package otelenv reads the OTEL_* variables as OpenTelemetry's specification
// says to: a value that cannot be used is reported, and treated as not set.
package otelenv

import (
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/exporters/internal/hints"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// Env is the variables, each in the form that OpenTelemetry's packages expect.
type Env struct {
	// Notices has one sentence for each variable that could not be used.
	Notices []string

	clean map[string]string // of the variables that are present and have a rule
}

// Read takes the variables from the process's environment.
func Read() *Env {
	e := &Env{clean: make(map[string]string)}
	rules := rules()
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		if _, present := os.LookupEnv(name); !present {
			continue
		}
		rule := rules[name]
		e.clean[name] = rule.unset
		if value := typed(name); value == "" {
			continue
		} else if clean, ok := rule.clean(value); ok {
			e.clean[name] = clean
		} else if rule.want != "" {
			e.Complain(name, value, rule.want, "It is ignored")
		}
	}
	for _, name := range []string{"OTEL_CONFIG_FILE", "OTEL_EXPERIMENTAL_CONFIG_FILE"} {
		if typed(name) != "" {
			e.Notice(name + " is ignored, and the other OTEL_* variables apply" +
				hints.InSource(". To use the file, build a provider from it and pass that to WithTracerProvider"))
		}
	}
	return e
}

func typed(name string) string { return settings.Tidy(os.Getenv(name)) }

// Get returns a variable's value, or "" if it is not set or breaks its rule.
func (e *Env) Get(name string) string {
	if clean, ok := e.clean[name]; ok {
		return clean
	}
	return typed(name)
}

// Choices returns the names in a list that known accepts, as typed or else in
// lower case, and each once. "none" anywhere in the list is all of the result.
func (e *Env) Choices(name string, known func(string) bool, want string) (choices []string) {
	var unknown []string
	for _, item := range items(typed(name)) {
		if !known(item) {
			item = strings.ToLower(item)
		}
		switch {
		case item == "none":
			return []string{item}
		case !known(item):
			unknown = append(unknown, item)
		case !slices.Contains(choices, item):
			choices = append(choices, item)
		}
	}
	if len(unknown) > 0 {
		e.Complain(name, strings.Join(unknown, ","), want, "It is ignored")
	}
	return choices
}

// Complain notes that a value cannot be used, and what comes of that.
func (e *Env) Complain(name, value, want, outcome string) {
	e.Notice(settings.Complaint(name, value, want) + ". " + outcome)
}

// Notice adds to Notices, unless that has the text already.
func (e *Env) Notice(text string) {
	if !slices.Contains(e.Notices, text) {
		e.Notices = append(e.Notices, text)
	}
}

// IsRegular reports whether Apply would leave the environment alone.
func (e *Env) IsRegular() bool {
	for name, clean := range e.clean {
		if os.Getenv(name) != clean {
			return false
		}
	}
	return true
}

// Apply runs build while each irregular variable has its clean value, and then
// puts it back. OpenTelemetry's constructors read the environment whatever their
// options say, and give what they cannot parse to the service's error handler
// or print it, secrets and all. A regular environment is not touched.
func (e *Env) Apply(build func()) {
	for name, clean := range e.clean {
		if original := os.Getenv(name); original != clean {
			// Neither call can fail: the name and the text came from the environment.
			_ = os.Setenv(name, clean)
			defer func() { _ = os.Setenv(name, original) }()
		}
	}
	build()
}
