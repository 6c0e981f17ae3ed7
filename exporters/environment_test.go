package exporters_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/lockspan/lockspan/exporters"
	"github.com/lockspan/lockspan/internal/testrun"
)

const otlp = "OTEL_EXPORTER_OTLP_"

// setAll takes lines of NAME=value, where HOST is the collector's address.
func setAll(t *testing.T, c *collector, lines string) {
	_, host, _ := strings.Cut(c.url, "://")
	for _, line := range strings.Split(lines, "\n") {
		name, value, _ := strings.Cut(line, "=")
		t.Setenv(name, strings.ReplaceAll(value, "HOST", host))
	}
}

// runUnder makes one wait in a fresh process, and returns to check with the
// lock.setup lines. OpenTelemetry must have had nothing to say of its own.
func runUnder(t *testing.T, protocol, variables string, check func(c *collector, notices []fields)) {
	if !isChild() {
		t.Parallel()
		out, err := rerun(t)
		if err != nil || !strings.Contains(out, "--- PASS: "+t.Name()) || strings.Contains(out, `"error"=`) || strings.Contains(out, "hunter") {
			t.Fatalf("in a fresh process: %v\n%s", err, out)
		}
		return
	}
	otel.SetErrorHandler(noErrors{t})
	c := newCollector(t, protocol, healthy)
	setAll(t, c, variables)
	before := os.Environ()
	s := startBare(t)
	equal(t, "the environment is as it was", slices.Equal(os.Environ(), before), true)
	succeeds(t, s.contendAndShutdown(patience))
	s.line("lock.wait")
	equal(t, "a secret was logged", strings.Contains(s.logged(), "hunter"), false)
	check(c, s.lines("lock.setup"))
}

func TestFormsThatTheSpecificationAllowsDeliverWithoutAWord(t *testing.T) {
	for name, c := range map[string]struct{ protocol, variables string }{
		"target_by_name":         {grpcProtocol, otlp + "ENDPOINT=dns:///HOST\n" + otlp + "INSECURE=TRUE"},
		"target_without_scheme":  {grpcProtocol, otlp + "ENDPOINT=HOST\n" + otlp + "INSECURE=true"},
		"scheme_beats_insecure":  {grpcProtocol, otlp + "INSECURE=false"},
		"http_ignores_insecure":  {httpProtocol, otlp + "INSECURE=false"},
		"capitals":               {grpcProtocol, otlp + "PROTOCOL=GRPC\nOTEL_TRACES_EXPORTER=OTLP\n" + otlp + "COMPRESSION=GZIP"},
		"no_timeouts_over_grpc":  {grpcProtocol, otlp + "TIMEOUT=0\nOTEL_BSP_EXPORT_TIMEOUT=0\nOTEL_METRIC_EXPORT_TIMEOUT=0"},
		"no_timeouts_over_http":  {httpProtocol, otlp + "TIMEOUT=0\nOTEL_BSP_SCHEDULE_DELAY=0"},
		"trailing_commas":        {httpProtocol, otlp + "HEADERS=api-key=k,\nOTEL_RESOURCE_ATTRIBUTES=team=shop,\nOTEL_TRACES_EXPORTER=otlp,"},
		"list_with_spaces":       {httpProtocol, "OTEL_PROPAGATORS=tracecontext, baggage\nOTEL_METRICS_EXPORTER=otlp, otlp"},
		"empty_values":           {httpProtocol, "OTEL_TRACES_SAMPLER=\nOTEL_TRACES_EXPORTER= \nOTEL_PROPAGATORS="},
		"ratio_without_argument": {httpProtocol, "OTEL_TRACES_SAMPLER=traceidratio\nOTEL_TRACES_SAMPLER_ARG="},
		"quotes":                 {httpProtocol, otlp + `ENDPOINT="http://HOST"` + "\nOTEL_METRICS_PRODUCERS='none'"},
		"unused_bad_headers":     {httpProtocol, otlp + "HEADERS=hunter2\n" + otlp + "TRACES_HEADERS=a=b\n" + otlp + "METRICS_HEADERS=a=b"},
	} {
		t.Run(name, func(t *testing.T) {
			runUnder(t, c.protocol, c.variables, func(c *collector, notices []fields) {
				equal(t, "spans", len(c.spans("")), spansPerContention)
				contains(t, c.seen().metrics, "lock.wait.duration")
				equal(t, "notices", len(notices), 0)
			})
		})
	}
}

func TestUnusableValueGetsOneLineAndTheDefault(t *testing.T) {
	for name, variables := range map[string]string{
		"disabled_0":     "OTEL_SDK_DISABLED=0",
		"disabled_1":     "OTEL_SDK_DISABLED=1",
		"xray":           "OTEL_TRACES_SAMPLER=xray",
		"jaeger_remote":  "OTEL_TRACES_SAMPLER=parentbased_jaeger_remote\nOTEL_TRACES_SAMPLER_ARG=pollingIntervalMs=5000",
		"percentage":     "OTEL_TRACES_SAMPLER_ARG=25%\nOTEL_TRACES_SAMPLER=traceidratio",
		"datadog":        "OTEL_PROPAGATORS=datadog",
		"json":           otlp + "PROTOCOL=http/json",
		"config_file":    "OTEL_CONFIG_FILE=/etc/otel.yaml",
		"unit":           otlp + "TIMEOUT=5s",
		"negative":       "OTEL_METRIC_EXPORT_INTERVAL=-1",
		"empty_queue":    "OTEL_BSP_MAX_QUEUE_SIZE=0",
		"compression":    otlp + "COMPRESSION=zstd",
		"exporter":       "OTEL_TRACES_EXPORTER=zipkin",
		"one_of_several": "OTEL_METRICS_EXPORTER=otlp,statsd",
		"producer":       "OTEL_METRICS_PRODUCERS=prometheus",
		"attributes":     "OTEL_RESOURCE_ATTRIBUTES=team",
		"broken_key":     "OTEL_RESOURCE_ATTRIBUTES=caf\xe9=1",
	} {
		t.Run(name, func(t *testing.T) {
			runUnder(t, httpProtocol, variables, func(c *collector, notices []fields) {
				equal(t, "spans", len(c.spans("")), spansPerContention)
				contains(t, c.seen().metrics, "lock.wait.duration")
				variable, _, _ := strings.Cut(variables, "=")
				contains(t, only(t, "notices", notices).text("lock.report"), variable)
			})
		})
	}
}

func TestUnusableEndpointHeaderOrCertificateTurnsThatExportOff(t *testing.T) {
	for name, c := range map[string]struct{ protocol, variable string }{
		"no_scheme":           {httpProtocol, "ENDPOINT=HOST"},
		"password":            {httpProtocol, "ENDPOINT=me:hunter2@HOST"},
		"slash_in_password":   {httpProtocol, "ENDPOINT=http://127.0.0.1:1/hunter2@HOST"},
		"unknown_scheme":      {grpcProtocol, "ENDPOINT=grpc://HOST"},
		"port_out_of_range":   {grpcProtocol, "ENDPOINT=127.0.0.1:99999"},
		"only_for_traces":     {httpProtocol, "TRACES_ENDPOINT=HOST"},
		"header_with_colon":   {httpProtocol, "HEADERS=Authorization: Basic hunter2=="},
		"one_bad_header":      {grpcProtocol, "HEADERS=tenant=shop,api-key=hunter%2"},
		"header_with_newline": {httpProtocol, "TRACES_HEADERS=api-key=hunter%0A2"},
		"missing_authority":   {grpcProtocol, "CERTIFICATE=missing.pem"},
		"not_a_certificate":   {httpProtocol, "CERTIFICATE=doc.go"},
		"pasted_key":          {httpProtocol, "CLIENT_KEY=hunter2"},
		"no_key":              {grpcProtocol, "CLIENT_CERTIFICATE=doc.go"},
	} {
		t.Run(name, func(t *testing.T) {
			variable, _, _ := strings.Cut(c.variable, "=")
			runUnder(t, c.protocol, otlp+c.variable, func(c *collector, notices []fields) {
				equal(t, "spans", len(c.spans("")), 0)
				equal(t, "metrics were sent", c.seen().metrics != "", strings.HasPrefix(variable, "TRACES_"))
				contains(t, only(t, "notices", notices).text("lock.report"), otlp+variable+": ", "is off")
			})
		})
	}
}

func TestHeadersAndAttributesSurviveATrailingComma(t *testing.T) {
	c := newCollector(t, grpcProtocol, healthy)
	setAll(t, c, otlp+"HEADERS=api-key=open%20sesame,\nOTEL_RESOURCE_ATTRIBUTES=a%3Db=c%2Cd,service.name=shop,")
	succeeds(t, startBare(t).contendAndShutdown(patience))
	equal(t, "header", c.seen().apiKey, "open sesame")
	c.seen().resource.has(t, fields{"a=b": "c,d", "a%3Db": nil, "service.name": "shop"})
}

func TestListOfExportersSendsToEach(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	succeeds(t, err)
	stdout := os.Stdout
	defer func() { os.Stdout = stdout }()
	os.Stdout = file

	c := newCollector(t, httpProtocol, healthy)
	setAll(t, c, "OTEL_TRACES_EXPORTER=otlp,console\nOTEL_METRICS_EXPORTER=Console, otlp")
	succeeds(t, startBare(t).contendAndShutdown(patience))
	succeeds(t, file.Close())
	printed, err := os.ReadFile(file.Name())
	succeeds(t, err)
	contains(t, string(printed), `"lock.wait inventory"`, `"lock.wait.duration"`)
	equal(t, "spans", len(c.spans("")), spansPerContention)
	contains(t, c.seen().metrics, "lock.wait.duration")
}

func TestPrometheusPortThatIsTakenCostsOnlyThatExport(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	host, port, _ := net.SplitHostPort(listen(t).Addr().String())
	setAll(t, c, "OTEL_METRICS_EXPORTER=prometheus,otlp\nOTEL_EXPORTER_PROMETHEUS_HOST="+host+"\nOTEL_EXPORTER_PROMETHEUS_PORT="+port)
	s := startBare(t)
	succeeds(t, s.contendAndShutdown(patience))
	contains(t, s.line("lock.setup").text("lock.report"), "OTEL_EXPORTER_PROMETHEUS_PORT", port)
	contains(t, c.seen().metrics, "lock.wait.duration")
}

func TestDisabledSDKLeavesPropagatorsAsUsual(t *testing.T) {
	for names, header := range map[string]string{"": "Traceparent", "B3, baggage": "B3", "datadog,jaeger": "Uber-Trace-Id", "NONE": ""} {
		t.Setenv("OTEL_SDK_DISABLED", "true")
		t.Setenv("OTEL_PROPAGATORS", names)
		p, sent := startBare(t).pipeline, make(http.Header)
		otel.GetTextMapPropagator().Inject(unsampled(), propagation.HeaderCarrier(sent))
		if len(sent) != min(len(header), 1) || header != "" && sent.Get(header) == "" {
			t.Errorf("%q sends %v, want %q", names, sent, header)
		}
		succeeds(t, shutdownWithin(p, patience))
	}
}

func TestStartDoesNotNeedItsContextToBeAlive(t *testing.T) {
	c := newCollector(t, httpProtocol, healthy)
	p, err := exporters.Start(expired(), exporters.WithMinWait(0))
	succeeds(t, err)
	contend(untraced, mutex("inventory"), briefly)
	succeeds(t, p.Shutdown(testrun.Context(t)))
	equal(t, "waits", len(c.spans("lock.wait")), 1)
}

func TestGRPCReachesAUnixSocket(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", path)
	succeeds(t, err)
	c := newCollectorOn(t, listener, grpcProtocol, healthy, nil)
	t.Setenv(otlp+"ENDPOINT", "unix://"+path)
	succeeds(t, startBare(t).contendAndShutdown(patience))
	equal(t, "spans", len(c.spans("")), spansPerContention)
}

// mutualTLS makes one certificate for both ends, and points the variables at it.
func mutualTLS(t *testing.T) *tls.Config {
	public, private, err := ed25519.GenerateKey(nil)
	succeeds(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	succeeds(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	succeeds(t, err)
	for variable, block := range map[string]*pem.Block{
		"CERTIFICATE": {Type: "CERTIFICATE", Bytes: certificate}, "CLIENT_CERTIFICATE": {Type: "CERTIFICATE", Bytes: certificate},
		"CLIENT_KEY": {Type: "PRIVATE KEY", Bytes: key},
	} {
		path := filepath.Join(t.TempDir(), "tls.pem")
		succeeds(t, os.WriteFile(path, pem.EncodeToMemory(block), 0o600))
		t.Setenv(otlp+variable, path)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		ClientAuth:   tls.RequireAnyClientCert, NextProtos: []string{"h2"},
	}
}

func TestHTTPSUsesTheCertificatesWhateverInsecureSays(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, protocol string) {
		c := newCollectorOn(t, listen(t), protocol, healthy, mutualTLS(t))
		t.Setenv(otlp+"INSECURE", "true")
		succeeds(t, startBare(t).contendAndShutdown(patience))
		equal(t, "spans", len(c.spans("")), spansPerContention)
		contains(t, c.seen().metrics, "lock.wait.duration")
	})
}

func TestGRPCTargetIsNotSentInTheClearUnlessAsked(t *testing.T) {
	if ranInParallel(t) {
		return
	}
	c := newCollector(t, grpcProtocol, healthy)
	setAll(t, c, otlp+"ENDPOINT=HOST")
	fails(t, startBare(t).contendAndShutdown(time.Second), "spans were")
	equal(t, "requests", c.seen().requests, 0)
}
