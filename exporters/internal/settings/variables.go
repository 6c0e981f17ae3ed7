package settings

import (
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/internal/built"
)

// The variables that other packages name.
const (
	ExitWaitVariable = "LOCKSPAN_EXIT_WAIT"
	LogLevelVariable = "LOCKSPAN_LOG_LEVEL"

	// PageVariable says where a program that "lockspan go" has built serves the live page.
	PageVariable = "LOCKSPAN_PAGE"
)

// parser sets a part of a Config from the value of a variable.
type parser func(name, value string) error

// variables returns the parser of each LOCKSPAN_* variable that sets a part of c.
func (c *Config) variables() map[string]parser {
	return map[string]parser{
		"LOCKSPAN_DETAIL":        oneOf(&c.Detail, aqs.Detail.String, aqs.DetailOff, aqs.DetailContention, aqs.DetailAll),
		"LOCKSPAN_MIN_WAIT":      duration(&c.MinWait),
		"LOCKSPAN_WARN_WAIT":     duration(&c.WarnWait),
		"LOCKSPAN_SLOW_REQUEST":  duration(&c.SlowRequest),
		"LOCKSPAN_STALL_AFTER":   duration(&c.StallAfter),
		"LOCKSPAN_MAX_PER_TRACE": count(&c.MaxPerTrace),
		"LOCKSPAN_RATE_LIMIT":    c.parseRateLimit,
		"LOCKSPAN_JAEGER_URL":    c.parseJaegerURL,
		"LOCKSPAN_WRAPPERS":      c.parseWrappers,
		"LOCKSPAN_LOG_FORMAT":    oneOf(&c.LogFormat, strings.ToLower, "auto", "json", "console"),
		LogLevelVariable:         c.parseLogLevel,
		ExitWaitVariable:         c.parseExitWait,
	}
}

func (c *Config) readVariables() (errs []error) {
	parsers := c.variables()
	for _, name := range slices.Sorted(maps.Keys(parsers)) {
		if value := Tidy(os.Getenv(name)); value != "" {
			errs = append(errs, parsers[name](name, value))
		}
	}
	return errs
}

// UnknownVariables returns those that look like lockspan's, and are probably typos.
func UnknownVariables() (names []string) {
	parsers := new(Config).variables()
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		known := parsers[name] != nil || name == PageVariable || name == built.ShakeVariable
		if !known && strings.HasPrefix(strings.ToUpper(name), "LOCKSPAN_") {
			names = append(names, name)
		}
	}
	return names
}

func (c *Config) parseRateLimit(name, value string) error {
	c.RateLimitSet = true
	return count(&c.RateLimit)(name, value)
}

func (c *Config) parseJaegerURL(name, value string) error { return c.SetJaegerURL(value, name) }

// parseWrappers splits the list at its commas, except those between type arguments, as in Map[K,V].
func (c *Config) parseWrappers(name, list string) error {
	var functions []string
	inBrackets := false
	for _, piece := range strings.Split(list, ",") {
		if inBrackets {
			functions[len(functions)-1] += "," + piece
		} else if piece != "" {
			functions = append(functions, piece)
		}
		if i := strings.LastIndexAny(piece, "[]"); i >= 0 {
			inBrackets = piece[i] == '['
		}
	}
	return c.SetWrappers(functions, name)
}

func (c *Config) parseLogLevel(name, value string) error {
	parse := oneOf(&c.LogLevel, levelName,
		zerolog.TraceLevel, zerolog.DebugLevel, zerolog.InfoLevel, zerolog.WarnLevel, zerolog.ErrorLevel, zerolog.Disabled)
	return parse(name, value)
}

// levelName does not ask zerolog, whose names the program may have changed.
func levelName(level zerolog.Level) string {
	return map[zerolog.Level]string{
		zerolog.TraceLevel: "trace", zerolog.DebugLevel: "debug", zerolog.InfoLevel: "info",
		zerolog.WarnLevel: "warn", zerolog.ErrorLevel: "error", zerolog.Disabled: "disabled",
	}[level]
}

// parseExitWait gives an exit the same time whatever its code.
func (c *Config) parseExitWait(name, value string) error {
	if err := duration(&c.SuccessExitWait)(name, value); err != nil {
		return err
	}
	c.FailureExitWait = c.SuccessExitWait
	return nil
}

func duration(field *time.Duration) parser {
	return func(name, value string) error {
		d, err := time.ParseDuration(strings.ToLower(value))
		if err != nil {
			return invalid(name, value, wantDuration)
		}
		return SetDuration(field, d, name)
	}
}

func count(field *int) parser {
	return func(name, value string) error {
		n, err := strconv.Atoi(value)
		if err != nil {
			return invalid(name, value, wantCount)
		}
		return SetCount(field, n, name)
	}
}

// oneOf accepts the name of any of the choices, in either case.
func oneOf[T any](field *T, nameOf func(T) string, choices ...T) parser {
	return func(name, value string) error {
		var names []string
		for _, choice := range choices {
			if strings.EqualFold(value, nameOf(choice)) {
				*field = choice
				return nil
			}
			names = append(names, nameOf(choice))
		}
		return invalid(name, value, "one of "+strings.Join(names, ", "))
	}
}
