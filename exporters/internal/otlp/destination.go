// Package otlp finds OTLP destinations in the OTEL_* variables, and builds the exporter
// of spans. It does not link the SDK for metrics.
package otlp

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc/resolver"

	"github.com/lockspan/lockspan/exporters/internal/otelenv"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

const grpcProtocol, httpProtocol = "grpc", "http/protobuf"

// Destination is where one signal goes, and how it is protected on the way.
type Destination struct {
	protocol string
	address  string // a URL for HTTP, a target for gRPC
	secure   bool
	tls      *tls.Config // nil for the system's defaults
	headers  []otelenv.Pair
	login    login
	secrets  []string // never to be logged, whether they are sent or not
	timeout  time.Duration

	variable string // that named the endpoint, if one did
	public   string // its value without the login
	origin   string // of a URL for HTTP
	hostPort string // of a target for gRPC that names no resolver

	dialer      net.Dialer
	proxy       func(*http.Request) (*url.URL, error)
	dialsItself bool // gRPC is to use dialer
}

// Find returns a signal's destination, or nil if a variable turns the export off.
// Over HTTP, the signal has signalPath under the general endpoint.
func Find(s otelenv.Signal, signalPath string) *Destination {
	d := &Destination{
		protocol: cmp.Or(s.Get("PROTOCOL"), httpProtocol), timeout: 10 * time.Second,
		dialer: net.Dialer{Timeout: 30 * time.Second}, proxy: http.ProxyFromEnvironment,
	}
	if ms, err := strconv.Atoi(s.Get("TIMEOUT")); err == nil {
		d.timeout = time.Duration(ms) * time.Millisecond
	}
	var endpoint string
	var goodHeaders, goodTLS bool
	d.variable, endpoint = s.Typed("ENDPOINT")
	d.headers, goodHeaders = s.Headers()
	d.tls, goodTLS = s.TLS()

	if hasStrayAt(endpoint) {
		s.Refuse("ENDPOINT", "a URL in whose password /, ? and # are written %2F, %3F and %23, and with any other @ written %40")
		return nil
	}
	if d.protocol == grpcProtocol {
		if !d.setTarget(cmp.Or(endpoint, "http://localhost:4317"), s.Get("INSECURE") == "true") {
			s.Refuse("ENDPOINT", "a URL or a gRPC target, such as http://localhost:4317 or dns:///collector:4317")
			return nil
		}
	} else if !d.setURL(cmp.Or(endpoint, "http://localhost:4318"), signalPath) {
		s.Refuse("ENDPOINT", "a URL with a scheme, such as http://localhost:4318, or else the protocol grpc")
		return nil
	}
	if !goodHeaders || !goodTLS {
		return nil
	}
	d.secrets = d.findSecrets()
	if unsent := d.login.keepSendable(d.protocol, d.headers); unsent != "" {
		s.Notice(d.variable + ": " + unsent)
	}
	return d
}

// hasStrayAt is true of http://me:12/34@host, whose password would pass for a port and
// a path, and be logged.
func hasStrayAt(endpoint string) bool {
	u, ok := settings.HTTPURL(endpoint)
	return ok && strings.Contains(endpoint, "@") && (u.User == nil && !strings.Contains(u.RawQuery, "=") || strings.Contains(u.EscapedPath(), "@"))
}

// IsGeneral reports whether the endpoint is the one for all signals.
func (d *Destination) IsGeneral() bool {
	return d.variable == "" || d.variable == "OTEL_EXPORTER_OTLP_ENDPOINT"
}

func (d *Destination) setURL(endpoint, signalPath string) bool {
	typed, ok := settings.HTTPURL(endpoint)
	if !ok || !isPort(cmp.Or(typed.Port(), "80")) {
		return false
	}
	u := url.URL{Scheme: typed.Scheme, Host: typed.Host, Path: typed.Path}
	d.public, d.secure = u.String(), u.Scheme == "https"
	d.origin, d.login = origin(typed), login{typed.User, typed.RawQuery}
	if d.IsGeneral() {
		u.Path = path.Join("/", u.Path, signalPath)
	}
	u.Path = cmp.Or(u.Path, "/")
	d.address = u.String()
	return true
}

// setTarget takes a certificate as a wish for TLS even with the scheme http, as
// OpenTelemetry's exporters do.
func (d *Destination) setTarget(endpoint string, plain bool) bool {
	d.address, d.public = endpoint, endpoint
	u, isURL := settings.HTTPURL(endpoint)
	switch {
	case isURL:
		d.address, d.public, plain = u.Host, origin(u), u.Scheme == "http"
		d.login = login{u.User, u.RawQuery}
		if !isHostPort(u.Host) {
			return false
		}
		d.hostPort = withPort(u.Host)
	case u != nil && resolver.Get(u.Scheme) != nil:
		if u.User != nil || u.RawQuery != "" || u.Opaque == "" && strings.Trim(u.Path, "/") == "" {
			return false
		}
		plain = plain || strings.HasPrefix(u.Scheme, "unix")
	case isHostPort(endpoint):
		d.hostPort = withPort(endpoint)
	default:
		return false
	}
	d.secure = !plain || d.tls != nil
	return true
}

var hostName = regexp.MustCompile(`^[\w.-]+$`)

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = strings.Trim(address, "[]"), "443" // gRPC's default
	}
	return isPort(port) && (hostName.MatchString(host) || net.ParseIP(host) != nil || host == "" && err == nil)
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}
