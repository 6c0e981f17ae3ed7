package exporters

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/metric"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/trace"
)

type config struct {
	tracerProvider oteltrace.TracerProvider
	meterProvider  metric.MeterProvider
	logger         *zerolog.Logger
	sinks          []trace.Sink

	detail                        aqs.Detail
	minWait, warnWait, stallAfter time.Duration
	maxPerTrace, rateLimit        int
	jaegerURL                     string
	logLevel                      zerolog.Level
	logFormat                     string
}

// newConfig reports every bad setting at once.
func newConfig(options []Option) (*config, error) {
	c := &config{
		minWait: time.Millisecond, warnWait: 10 * time.Millisecond, stallAfter: 5 * time.Second,
		maxPerTrace: 32, rateLimit: 500, logLevel: zerolog.InfoLevel, logFormat: "auto",
	}
	errs := c.readVariables()
	for _, o := range options {
		if o != nil {
			errs = append(errs, o.apply(c))
		}
	}
	return c, errors.Join(errs...)
}

const withheld = "(not shown: it may hold a secret)"

func invalid(setting, value, want string) error {
	if strings.ContainsAny(value, "@?") { // as in a URL with a password or a token
		value = withheld
	}
	return fmt.Errorf("lockspan: %s: %q is not valid; want %s", setting, value, want)
}

const (
	wantDuration = "a duration with a unit that is not negative, such as 5ms or 2s"
	wantCount    = "a whole number that is not negative, such as 100"
)

func setDuration(field *time.Duration, d time.Duration, setting string) error {
	if d < 0 {
		return invalid(setting, d.String(), wantDuration)
	}
	*field = d
	return nil
}

func setCount(field *int, n int, setting string) error {
	if n < 0 {
		return invalid(setting, strconv.Itoa(n), wantCount)
	}
	*field = n
	return nil
}

func (c *config) setJaegerURL(address, setting string) error {
	// A trace's path is appended, and the page would show a password to everyone.
	if u, ok := parseHTTPURL(address); address != "" && (!ok || u.User != nil || strings.ContainsAny(address, "?#")) {
		return invalid(setting, address, "the address of Jaeger's UI, such as http://localhost:16686")
	}
	c.jaegerURL = strings.TrimRight(address, "/")
	return nil
}

func parseHTTPURL(address string) (*url.URL, bool) {
	u, err := url.Parse(address)
	return u, err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}
