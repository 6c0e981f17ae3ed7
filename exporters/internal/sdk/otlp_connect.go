package sdk

import (
	"context"
	"net"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/net/http/httpproxy"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// isolate keeps d's connections away from net.DefaultResolver, which the program may
// replace, and from http.ProxyFromEnvironment, which reads the environment only at its
// first call. gRPC still uses both for a proxy, or a target with a scheme such as dns:.
func (d *Destination) isolate() {
	proxyFor := httpproxy.FromEnvironment().ProxyFunc()
	d.proxy = func(r *http.Request) (*url.URL, error) { return proxyFor(r.URL) }
	d.dialer.Resolver = new(net.Resolver)
	if d.hostPort != "" {
		proxy, err := proxyFor(&url.URL{Scheme: "https", Host: d.hostPort}) // as gRPC asks
		d.dialsItself = proxy == nil && err == nil
	}
}

// Address returns a target if the protocol is gRPC, and otherwise a URL.
func (d *Destination) Address() (address string, isGRPC bool) {
	if d.dialsItself {
		return "passthrough:///" + d.address, true // gRPC then resolves nothing
	}
	return d.address, d.protocol == grpcProtocol
}

// DialOptions take the place of a gRPC exporter's own, which set only its user agent.
func (d *Destination) DialOptions(userAgent string) []grpc.DialOption {
	options := []grpc.DialOption{
		grpc.WithUserAgent(userAgent),
		grpc.WithPerRPCCredentials(d.login),
		grpc.WithChainUnaryInterceptor(interceptRejection),
	}
	if d.dialsItself {
		options = append(options, grpc.WithNoProxy(), grpc.WithContextDialer(d.dial))
	}
	return options
}

func (d *Destination) dial(ctx context.Context, _ string) (net.Conn, error) {
	return d.dialer.DialContext(ctx, "tcp", d.hostPort)
}

// Credentials are for gRPC.
func (d *Destination) Credentials() credentials.TransportCredentials {
	if d.secure {
		return credentials.NewTLS(d.tls)
	}
	return insecure.NewCredentials()
}

// Client is for HTTP. It does not use http.DefaultTransport, which the program may have instrumented.
func (d *Destination) Client() *http.Client {
	transport := &http.Transport{
		Proxy:               d.proxy,
		DialContext:         d.dialer.DialContext,
		TLSClientConfig:     d.tls,
		ForceAttemptHTTP2:   true,
		TLSHandshakeTimeout: 10 * time.Second,
		IdleConnTimeout:     90 * time.Second,
	}
	withLogin := loginTransport{transport, d.login, d.origin}
	return &http.Client{Transport: rejectionReader{withLogin}, Timeout: d.timeout}
}
