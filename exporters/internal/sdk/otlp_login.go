package sdk

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// login is the part of an endpoint that may be secret. It is added to each request at
// the last step, because OpenTelemetry's exporters drop it from a URL, and quote the
// rest in their errors.
type login struct {
	user  *url.Userinfo // or nil
	query string
}

// dropUnsendable drops what cannot be sent, and returns a sentence about that, or "".
func (l *login) dropUnsendable(protocol string, headers []pair) string {
	var unsent []string
	isAuthorization := func(header pair) bool { return strings.EqualFold(header.key, "authorization") }
	if l.user != nil && slices.ContainsFunc(headers, isAuthorization) {
		l.user = nil
		unsent = append(unsent, "its user and password are not sent, since an Authorization header is set too")
	}
	if l.query != "" && protocol == grpcProtocol {
		l.query = ""
		unsent = append(unsent, "its query is not sent, since gRPC has none; put a token in OTEL_EXPORTER_OTLP_HEADERS")
	}
	return strings.Join(unsent, "; ")
}

// basic returns the user and password as basic authentication encodes them.
func (l login) basic() string {
	password, _ := l.user.Password()
	return base64.StdEncoding.EncodeToString([]byte(l.user.Username() + ":" + password))
}

// secrets returns the forms in which a collector might quote l.
func (l login) secrets() []string {
	secrets := []string{l.query}
	var parts []string // these count only if they are long enough
	if l.user != nil {
		password, _ := l.user.Password()
		secrets = append(secrets, password, l.basic())
		parts = append(parts, l.user.Username())
	}
	for _, parameter := range strings.Split(l.query, "&") {
		_, value, _ := strings.Cut(parameter, "=")
		decoded, _ := url.QueryUnescape(value) // "" if it cannot be
		parts = append(parts, value, decoded)
	}
	return append(secrets, longEnough(parts)...)
}

// GetRequestMetadata implements gRPC's PerRPCCredentials.
func (l login) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if l.user == nil {
		return nil, nil
	}
	return map[string]string{"authorization": "Basic " + l.basic()}, nil
}

// RequireTransportSecurity leaves that to the endpoint's scheme.
func (login) RequireTransportSecurity() bool { return false }

// loginTransport sends the login to one origin, and not to another that it redirects to.
type loginTransport struct {
	*http.Transport
	login  login
	origin string
}

func origin(u *url.URL) string { return u.Scheme + "://" + u.Host }

func (t loginTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if origin(request.URL) != t.origin {
		return t.Transport.RoundTrip(request)
	}
	request = request.Clone(request.Context())
	if t.login.user != nil {
		request.Header.Set("Authorization", "Basic "+t.login.basic())
	}
	if request.URL.RawQuery == "" {
		request.URL.RawQuery = t.login.query
	}
	return t.Transport.RoundTrip(request)
}
