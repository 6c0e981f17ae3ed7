// Package settings works out a pipeline's [Config]: first the defaults, then the LOCKSPAN_*
// variables, and then the options, which package lite defines.
//
// It runs on the goroutine that starts a pipeline. It reads the environment, and changes nothing.
package settings

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace"
)

// Config is all that a user can set. Package lite documents what each setting means.
type Config struct {
	// Only options set these.
	TracerProvider oteltrace.TracerProvider
	MeterProvider  metric.MeterProvider
	NewLog         func() logs.Output // for the program's logger, or nil
	Sinks          []trace.Sink       // the program's, including its handlers of deadlocks and inversions
	SinksTakeWaits bool               // one of them is not such a handler

	Detail       aqs.Detail
	MinWait      time.Duration
	WarnWait     time.Duration
	SlowRequest  time.Duration
	StallAfter   time.Duration
	MaxPerTrace  int
	RateLimit    int
	RateLimitSet bool // by the user, who then gets a log line for each record
	JaegerURL    string
	Wrappers     []string

	// Only variables set these.
	LogLevel        zerolog.Level
	LogFormat       string
	SuccessExitWait time.Duration // how long an exit with the code 0 may wait for exports
	FailureExitWait time.Duration // the same for any other code
}

func defaults() *Config {
	return &Config{
		MinWait:     time.Millisecond,
		WarnWait:    10 * time.Millisecond,
		SlowRequest: 100 * time.Millisecond,
		StallAfter:  5 * time.Second,
		MaxPerTrace: 32,
		RateLimit:   500,
		LogLevel:    zerolog.InfoLevel,
		LogFormat:   "auto",

		// These leave room for the log and the kernel within the promised 0.5 s and 20 ms.
		SuccessExitWait: 400 * time.Millisecond,
		FailureExitWait: 10 * time.Millisecond,
	}
}

// Read returns the configuration, and an error that names every bad setting. The
// configuration can be used even then: a bad setting has left its default.
func Read(options ...Option) (*Config, error) {
	c := defaults()
	errs := c.readVariables()
	for _, option := range options {
		if option != nil {
			errs = append(errs, option.apply(c))
		}
	}
	return c, errors.Join(errs...)
}

// The setters below check a value for both a variable and its option. Their last
// argument is the name of that, for the error.

const (
	wantDuration  = "a duration with a unit that is not negative, such as 5ms or 2s"
	wantCount     = "a whole number that is not negative, such as 100"
	wantDetail    = "aqs.DetailOff, aqs.DetailContention or aqs.DetailAll"
	wantJaegerURL = "the address of Jaeger's UI, such as http://localhost:16686"
	wantFunction  = "a function such as shop.withLock, shop.(*Store).Update or shop.Store.*"
)

func invalid(name, value, want string) error {
	return errors.New("lockspan: " + Complaint(name, value, want))
}

// SetDuration sets a field of a Config, unless d is negative.
func SetDuration(field *time.Duration, d time.Duration, name string) error {
	if d < 0 {
		return invalid(name, d.String(), wantDuration)
	}
	*field = d
	return nil
}

// SetCount sets a field of a Config, unless n is negative.
func SetCount(field *int, n int, name string) error {
	if n < 0 {
		return invalid(name, strconv.Itoa(n), wantCount)
	}
	*field = n
	return nil
}

// SetDetail sets the detail, unless it is none of aqs's.
func (c *Config) SetDetail(detail aqs.Detail, name string) error {
	if detail < aqs.DetailDefault || detail > aqs.DetailAll {
		return invalid(name, detail.String(), wantDetail)
	}
	c.Detail = detail
	return nil
}

// SetJaegerURL sets the address of Jaeger's UI, which may be empty.
func (c *Config) SetJaegerURL(address, name string) error {
	if address != "" && !isJaegerURL(address) {
		return invalid(name, address, wantJaegerURL)
	}
	c.JaegerURL = strings.TrimRight(address, "/")
	return nil
}

// isJaegerURL refuses a password, which the live page would show to everyone, and a query
// or fragment, since a trace's path is appended.
func isJaegerURL(address string) bool {
	u, ok := HTTPURL(address)
	return ok && u.User == nil && !strings.ContainsAny(address, "?#")
}

// SetWrappers replaces the list of functions that only wrap a lock.
func (c *Config) SetWrappers(patterns []string, name string) error {
	var errs []error
	c.Wrappers = nil
	for _, typed := range patterns {
		pattern := Tidy(typed)
		if pattern == "" {
			continue
		}
		if fault := callsite.WrapperPatternProblem(pattern); fault != "" {
			errs = append(errs, invalid(name, pattern, wantFunction+", and this one "+fault))
		}
		c.Wrappers = append(c.Wrappers, pattern)
	}
	return errors.Join(errs...)
}
