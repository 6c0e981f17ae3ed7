package exporters_test

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	metricsapi "go.opentelemetry.io/proto/otlp/collector/metrics/v1"
	tracesapi "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	metricspb "go.opentelemetry.io/proto/otlp/metrics/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

const httpProtocol, grpcProtocol = "http/protobuf", "grpc"

func overBothProtocols(t *testing.T, test func(t *testing.T, protocol string)) {
	t.Run("http", func(t *testing.T) { test(t, httpProtocol) })
	t.Run("grpc", func(t *testing.T) { test(t, grpcProtocol) })
}

// behaviour is how a collector answers.
type behaviour int

const (
	healthy    behaviour = iota
	tracesOnly           // as Jaeger
	down                 // hangs up on every connection
	stalling             // never answers
	refusing             // quotes the api-key header and the login
	picky                // rejects one span of each batch
	grumbling            // takes every span, with a warning
	choosy               // rejects one data point of each export
)

// collector is an OTLP receiver on loopback.
type collector struct {
	tracesapi.UnimplementedTraceServiceServer
	url string

	mu        sync.Mutex
	behaviour behaviour
	requests  int
	apiKey    string
	logins    []string // the Authorization header and the query of each request
	resource  fields
	received  []*tracepb.Span
	metrics   []string
	waits     []*metricspb.Metric
}

// newCollector also points the OTEL_* variables at it.
func newCollector(t *testing.T, protocol string, b behaviour) *collector {
	return newCollectorOn(t, listen(t), protocol, b, nil)
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	succeeds(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// newCollectorOn speaks TLS unless config is nil.
func newCollectorOn(t *testing.T, listener net.Listener, protocol string, b behaviour, config *tls.Config) *collector {
	c := &collector{url: "http://" + listener.Addr().String(), behaviour: b}
	if config != nil {
		c.url, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, config)
	}
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", c.url)
	t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
	if protocol == grpcProtocol {
		server := grpc.NewServer()
		tracesapi.RegisterTraceServiceServer(server, c)
		metricsapi.RegisterMetricsServiceServer(server, metricsService{collector: c})
		go func() { _ = server.Serve(door{listener, c}) }()
		t.Cleanup(server.Stop)
		return c
	}
	server := &httptest.Server{Listener: door{listener, c}, Config: &http.Server{Handler: c}}
	server.Start()
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return c
}

// door keeps the port of a collector that is down, which another process could
// otherwise take.
type door struct {
	net.Listener
	collector *collector
}

func (d door) Accept() (net.Conn, error) {
	for {
		conn, err := d.Listener.Accept()
		if err != nil || d.collector.mood() != down {
			return conn, err
		}
		_ = conn.Close()
	}
}

func (c *collector) mood() behaviour {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.behaviour
}

func (c *collector) become(b behaviour) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.behaviour = b
}

func (c *collector) admit(ctx context.Context) error {
	key := strings.Join(metadata.ValueFromIncomingContext(ctx, "api-key"), "")
	c.mu.Lock()
	c.requests++
	c.apiKey = key
	login := strings.Join(slices.Concat(metadata.ValueFromIncomingContext(ctx, "authorization"), metadata.ValueFromIncomingContext(ctx, "query")), "")
	c.logins = append(c.logins, login)
	c.mu.Unlock()
	switch c.mood() {
	case stalling:
		<-ctx.Done()
		return status.FromContextError(ctx.Err()).Err()
	case refusing:
		return status.Error(codes.PermissionDenied, "unknown key "+key+" "+login)
	}
	return nil
}

func (c *collector) Export(ctx context.Context, r *tracesapi.ExportTraceServiceRequest) (*tracesapi.ExportTraceServiceResponse, error) {
	if err := c.admit(ctx); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, batch := range r.ResourceSpans {
		c.resource = make(fields)
		for _, a := range batch.Resource.Attributes {
			c.resource[a.Key] = a.Value.GetStringValue()
		}
		for _, scope := range batch.ScopeSpans {
			c.received = append(c.received, scope.Spans...)
		}
	}
	response := new(tracesapi.ExportTraceServiceResponse)
	switch c.behaviour {
	case picky:
		c.received = c.received[:len(c.received)-1]
		response.PartialSuccess = &tracesapi.ExportTracePartialSuccess{RejectedSpans: 1, ErrorMessage: "too old"}
	case grumbling:
		response.PartialSuccess = &tracesapi.ExportTracePartialSuccess{ErrorMessage: "near the quota"}
	}
	return response, nil
}

type metricsService struct {
	metricsapi.UnimplementedMetricsServiceServer
	collector *collector
}

func (s metricsService) Export(ctx context.Context, r *metricsapi.ExportMetricsServiceRequest) (*metricsapi.ExportMetricsServiceResponse, error) {
	c := s.collector
	if c.mood() == tracesOnly {
		return nil, status.Error(codes.Unimplemented, "unknown service")
	}
	if err := c.admit(ctx); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, batch := range r.ResourceMetrics {
		for _, scope := range batch.ScopeMetrics {
			for _, m := range scope.Metrics {
				if c.metrics = append(c.metrics, m.Name); m.Name == "lock.wait.duration" {
					c.waits = append(c.waits, m)
				}
			}
		}
	}
	response := new(metricsapi.ExportMetricsServiceResponse)
	if c.behaviour == choosy {
		response.PartialSuccess = &metricsapi.ExportMetricsPartialSuccess{RejectedDataPoints: 1, ErrorMessage: "too old"}
	}
	return response, nil
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/v1/traces":
		serve(w, r, new(tracesapi.ExportTraceServiceRequest), c.Export)
	case "/v1/metrics":
		serve(w, r, new(metricsapi.ExportMetricsServiceRequest), metricsService{collector: c}.Export)
	default:
		http.NotFound(w, r)
	}
}

func serve[In, Out proto.Message](w http.ResponseWriter, r *http.Request, in In, export func(context.Context, In) (Out, error)) {
	body, err := io.ReadAll(r.Body)
	if err != nil || proto.Unmarshal(body, in) != nil {
		http.Error(w, "not OTLP", http.StatusBadRequest)
		return
	}
	sent := metadata.Pairs("api-key", r.Header.Get("api-key"), "authorization", r.Header.Get("Authorization"), "query", r.URL.RawQuery)
	out, err := export(metadata.NewIncomingContext(r.Context(), sent), in)
	if err == nil {
		body, err = proto.Marshal(out)
	}
	switch status.Code(err) {
	case codes.OK:
		w.Header().Set("Content-Type", "application/x-protobuf")
		_, _ = w.Write(body)
	case codes.Unimplemented:
		http.NotFound(w, r)
	default:
		http.Error(w, err.Error(), http.StatusForbidden)
	}
}

func (c *collector) spans(prefix string) (found []*tracepb.Span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, span := range c.received {
		if strings.HasPrefix(span.Name, prefix) {
			found = append(found, span)
		}
	}
	return found
}

// intake is what a collector has seen besides spans.
type intake struct {
	requests        int
	apiKey, metrics string
	resource        fields
}

func (c *collector) seen() intake {
	c.mu.Lock()
	defer c.mu.Unlock()
	return intake{c.requests, c.apiKey, strings.Join(c.metrics, " "), c.resource}
}
