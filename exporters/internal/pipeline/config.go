package pipeline

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/setting"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/trace"
)

type config struct {
	tracerProvider oteltrace.TracerProvider
	meterProvider  metric.MeterProvider
	newLog         func() logs.Output                // for the service's logger, or nil
	newStandby     func(context.Context, Needs) *SDK // or nil
	automatic      bool                              // the program did not ask for this pipeline
	sinks          []trace.Sink
	sinksTakeWaits bool // not all of them are handlers

	detail                        aqs.Detail
	minWait, warnWait, stallAfter time.Duration
	successWait, failureWait      time.Duration // at exit
	maxPerTrace, rateLimit        int
	rateLimitSet                  bool
	jaegerURL                     string
	wrappers                      []string
	logLevel                      zerolog.Level
	logFormat                     string
}

// newConfig reports every bad setting at once.
func newConfig(options []Option) (*config, error) {
	c := &config{
		minWait: time.Millisecond, warnWait: 10 * time.Millisecond, stallAfter: 5 * time.Second,
		maxPerTrace: 32, rateLimit: 500, logLevel: zerolog.InfoLevel, logFormat: "auto",
		successWait: defaultSuccessWait, failureWait: defaultFailureWait,
	}
	errs := c.readVariables()
	for _, o := range options {
		if o != nil {
			errs = append(errs, o.apply(c))
		}
	}
	return c, errors.Join(errs...)
}

func invalid(name, value, want string) error {
	return errors.New("lockspan: " + setting.Complaint(name, value, want))
}

const (
	wantDuration = "a duration with a unit that is not negative, such as 5ms or 2s"
	wantCount    = "a whole number that is not negative, such as 100"
)

func setDuration(field *time.Duration, d time.Duration, name string) error {
	if d < 0 {
		return invalid(name, d.String(), wantDuration)
	}
	*field = d
	return nil
}

func setCount(field *int, n int, name string) error {
	if n < 0 {
		return invalid(name, strconv.Itoa(n), wantCount)
	}
	*field = n
	return nil
}

func (c *config) setJaegerURL(address, name string) error {
	// A trace's path is appended, and the page would show a password to everyone.
	if u, ok := setting.HTTPURL(address); address != "" && (!ok || u.User != nil || strings.ContainsAny(address, "?#")) {
		return invalid(name, address, "the address of Jaeger's UI, such as http://localhost:16686")
	}
	c.jaegerURL = strings.TrimRight(address, "/")
	return nil
}

func (c *config) setWrappers(patterns []string, name string) error {
	var errs []error
	c.wrappers = nil
	for _, pattern := range patterns {
		if pattern = setting.Tidy(pattern); pattern == "" {
			continue
		}
		if fault := callsite.WrapperFault(pattern); fault != "" {
			errs = append(errs, invalid(name, pattern, "a function such as shop.withLock, shop.(*Store).Update or shop.Store.*, and this one "+fault))
		}
		c.wrappers = append(c.wrappers, pattern)
	}
	return errors.Join(errs...)
}
