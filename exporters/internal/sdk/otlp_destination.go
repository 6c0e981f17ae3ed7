package sdk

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

	"github.com/lockspan/lockspan/exporters/internal/settings"
)

const (
	grpcProtocol = "grpc"
	httpProtocol = "http/protobuf"

	grpcDefaultPort = "443" // of a target that has none
)

// Destination is where one signal goes over OTLP, and how it is protected on the way.
type Destination struct {
	protocol string
	address  string // a URL for HTTP, a target for gRPC
	secure   bool
	tls      *tls.Config // nil for the system's defaults
	login    login
	timeout  time.Duration

	// These are for explaining a failure.
	variable string   // that named the endpoint, if one did
	public   string   // its value without the login
	secrets  []string // never to be logged, whether they are sent or not

	origin   string // the scheme and host of a URL for HTTP
	hostPort string // of a target for gRPC that names no resolver

	dialer      net.Dialer
	proxy       func(*http.Request) (*url.URL, error)
	dialsItself bool // gRPC is to use dialer
}

// findDestination returns nil if a variable turns the export off. It complains of each that does.
func findDestination(s signal) *Destination {
	d := &Destination{
		protocol: cmp.Or(s.get("PROTOCOL"), httpProtocol),
		timeout:  10 * time.Second,
		dialer:   net.Dialer{Timeout: 30 * time.Second},
		proxy:    http.ProxyFromEnvironment,
	}
	if ms, err := strconv.Atoi(s.get("TIMEOUT")); err == nil {
		d.timeout = time.Duration(ms) * time.Millisecond
	}
	headers, goodHeaders := s.headers()
	tlsConfig, goodTLS := s.tlsConfig()
	d.tls = tlsConfig
	goodEndpoint := d.setEndpoint(s)
	if !goodHeaders || !goodTLS || !goodEndpoint {
		return nil
	}

	d.secrets = findSecrets(d.login, headers)
	unsent := d.login.dropUnsendable(d.protocol, headers)
	if unsent != "" {
		s.env.notice(d.variable + ": " + unsent)
	}
	return d
}

// setEndpoint reports whether the signal's endpoint can be used, and refuses it if not.
func (d *Destination) setEndpoint(s signal) bool {
	variable, endpoint := s.typed("ENDPOINT")
	d.variable = variable
	var ok bool
	var want string
	switch {
	case hasStrayAt(endpoint):
		want = "a URL in whose password /, ? and # are written %2F, %3F and %23, and with any other @ written %40"
	case d.protocol == grpcProtocol:
		ok = d.setTarget(cmp.Or(endpoint, "http://localhost:4317"), s.get("INSECURE") == "true")
		want = "a URL or a gRPC target, such as http://localhost:4317 or dns:///collector:4317"
	default:
		ok = d.setURL(cmp.Or(endpoint, "http://localhost:4318"), s.path)
		want = "a URL with a scheme, such as http://localhost:4318, or else the protocol grpc"
	}
	if !ok {
		s.refuse("ENDPOINT", want)
	}
	return ok
}

// hasStrayAt is true of http://me:12/34@host, whose password would pass for a port and
// a path, and be logged.
func hasStrayAt(endpoint string) bool {
	u, isURL := settings.HTTPURL(endpoint)
	if !isURL || !strings.Contains(endpoint, "@") {
		return false
	}
	if strings.Contains(u.EscapedPath(), "@") {
		return true
	}
	// An @ belongs after a login, or in the value of a parameter.
	return u.User == nil && !strings.Contains(u.RawQuery, "=")
}

// IsGeneral reports whether the endpoint is the one for all signals.
func (d *Destination) IsGeneral() bool {
	return d.variable == "" || d.variable == otlpPrefix+"ENDPOINT"
}

// setURL reports whether endpoint can be used over HTTP. Under the general endpoint, the
// signal has signalPath.
func (d *Destination) setURL(endpoint, signalPath string) bool {
	given, isURL := settings.HTTPURL(endpoint)
	if !isURL || !isPort(cmp.Or(given.Port(), "80")) {
		return false
	}
	d.secure = given.Scheme == "https"
	d.origin = origin(given)
	d.login = login{given.User, given.RawQuery}

	u := url.URL{Scheme: given.Scheme, Host: given.Host, Path: given.Path}
	d.public = u.String()
	if d.IsGeneral() {
		u.Path = path.Join("/", u.Path, signalPath)
	}
	u.Path = cmp.Or(u.Path, "/")
	d.address = u.String()
	return true
}

// setTarget reports whether endpoint can be used over gRPC. It may be a URL, a target whose
// scheme names one of gRPC's resolvers, or a host with or without a port.
func (d *Destination) setTarget(endpoint string, insecure bool) bool {
	d.address = endpoint
	d.public = endpoint
	u, isURL := settings.HTTPURL(endpoint)
	switch {
	case isURL:
		if !isHostPort(u.Host) {
			return false
		}
		d.address = u.Host
		d.public = origin(u)
		d.hostPort = withPort(u.Host)
		d.login = login{u.User, u.RawQuery}
		insecure = u.Scheme == "http"
	case u != nil && resolver.Get(u.Scheme) != nil:
		namesNothing := u.Opaque == "" && strings.Trim(u.Path, "/") == ""
		if namesNothing || u.User != nil || u.RawQuery != "" {
			return false
		}
		insecure = insecure || strings.HasPrefix(u.Scheme, "unix")
	case isHostPort(endpoint):
		d.hostPort = withPort(endpoint)
	default:
		return false
	}
	// A certificate is a wish for TLS even with the scheme http, as it is to OpenTelemetry's exporters.
	d.secure = !insecure || d.tls != nil
	return true
}

// isHostPort accepts a host alone, and a port alone as in ":4317".
func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return isHost(strings.Trim(address, "[]"))
	}
	return isPort(port) && (host == "" || isHost(host))
}

var hostName = regexp.MustCompile(`^[\w.-]+$`)

func isHost(host string) bool { return hostName.MatchString(host) || net.ParseIP(host) != nil }

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// withPort adds gRPC's default port to an address that has none.
func withPort(address string) string {
	if _, _, err := net.SplitHostPort(address); err == nil {
		return address
	}
	return net.JoinHostPort(strings.Trim(address, "[]"), grpcDefaultPort)
}
