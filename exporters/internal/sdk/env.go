package sdk

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// Env is the OTEL_* variables, read as OpenTelemetry's specification says to: a value that
// cannot be used is reported, and treated as not set.
//
// A variable has two forms here. Its typed value is what the user wrote, less spaces and quotes.
// Its clean value is the same in the exact form that OpenTelemetry's packages expect, which a
// [rule] gives. A variable is regular if the environment has its clean value already.
type Env struct {
	// Notices has one sentence for each variable that could not be used.
	Notices []string

	clean map[string]string // of the variables that are present and have a rule
}

// ReadEnv takes the variables from the process's environment.
func ReadEnv() *Env {
	e := &Env{clean: make(map[string]string)}
	rules := rules()
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		if _, present := os.LookupEnv(name); present {
			e.clean[name] = e.cleanValue(name, rules[name])
		}
	}
	for _, name := range []string{"OTEL_CONFIG_FILE", "OTEL_EXPERIMENTAL_CONFIG_FILE"} {
		if typed(name) != "" {
			e.notice(name + " is ignored, and the other OTEL_* variables apply" +
				fields.HintInSource(". To use the file, build a provider from it and pass that to WithTracerProvider"))
		}
	}
	return e
}

func typed(name string) string { return settings.Tidy(os.Getenv(name)) }

// cleanValue complains of a value that breaks its rule, and returns what stands for none.
func (e *Env) cleanValue(name string, r rule) string {
	value := typed(name)
	if value == "" {
		return r.unset
	}
	if clean, ok := r.clean(value); ok {
		return clean
	}
	if r.want != "" {
		e.complain(name, value, r.want, "It is ignored")
	}
	return r.unset
}

// Get returns a variable's value, or "" if it is not set or breaks its rule.
func (e *Env) Get(name string) string {
	if clean, ok := e.clean[name]; ok {
		return clean
	}
	return typed(name)
}

func (e *Env) isDisabled() bool { return e.Get("OTEL_SDK_DISABLED") == "true" }

// Choices returns the names in a variable's list that isKnown accepts, as typed or else in lower
// case, and each once. It complains of the others. "none" anywhere in the list is all of the result.
func (e *Env) Choices(name string, isKnown func(string) bool, want string) (choices []string) {
	var unknown []string
	for _, item := range items(typed(name)) {
		if !isKnown(item) {
			item = strings.ToLower(item)
		}
		switch {
		case item == "none":
			return []string{item}
		case !isKnown(item):
			unknown = append(unknown, item)
		case !slices.Contains(choices, item):
			choices = append(choices, item)
		}
	}
	if len(unknown) > 0 {
		e.complain(name, strings.Join(unknown, ","), want, "It is ignored")
	}
	return choices
}

// Started reports whether an exporter could be created, and leaves a notice if not.
func (e *Env) Started(export string, err error) bool {
	if err != nil {
		e.notice(fmt.Sprintf("the export of %s could not start, and is off: %v", export, err))
	}
	return err == nil
}

// complain notes that a value cannot be used, and what comes of that.
func (e *Env) complain(name, value, want, outcome string) {
	e.notice(settings.Complaint(name, value, want) + ". " + outcome)
}

// notice adds to Notices, unless that has the text already.
func (e *Env) notice(text string) {
	if !slices.Contains(e.Notices, text) {
		e.Notices = append(e.Notices, text)
	}
}

// isRegular reports whether Apply would leave the environment alone.
func (e *Env) isRegular() bool {
	for name, clean := range e.clean {
		if os.Getenv(name) != clean {
			return false
		}
	}
	return true
}

// Apply runs build while each irregular variable has its clean value, and then
// puts it back. OpenTelemetry's constructors read the environment whatever their
// options say, and give what they cannot parse to the program's error handler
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
