package globals

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"log"
	"mime"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
)

// scrapeReader serves the provider's metrics at /metrics, for Prometheus to scrape.
//
// It does not use Prometheus's client, because importing that publishes the process's command
// line on the default mux. Instead each scrape collects the metrics, translates them to
// Prometheus's model (prometheus_translate.go), and encodes that as text or as protobuf.
type scrapeReader struct {
	sdkmetric.Reader
	listener net.Listener
	server   *http.Server
}

// listenForScrapes returns a reader that serves at address until Shutdown.
func listenForScrapes(address string) (*scrapeReader, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	server := &http.Server{
		Handler:      mux,
		ReadTimeout:  5 * time.Second,
		WriteTimeout: 10 * time.Second,
		IdleTimeout:  2 * time.Minute,
		ErrorLog:     log.New(io.Discard, "", 0), // the default is the program's log
	}
	r := &scrapeReader{Reader: sdkmetric.NewManualReader(), listener: listener, server: server}
	mux.HandleFunc("/metrics", r.scrape)
	go func() { _ = server.Serve(listener) }() // it retries what can be retried, and Prometheus reports the rest
	return r, nil
}

// Shutdown frees the port without waiting for scrapes.
func (r *scrapeReader) Shutdown(ctx context.Context) error {
	err := r.server.Close()
	_ = r.listener.Close() // in case Serve has not begun
	return errors.Join(err, r.Reader.Shutdown(ctx))
}

func (r *scrapeReader) scrape(w http.ResponseWriter, request *http.Request) {
	var collected metricdata.ResourceMetrics
	err := r.Collect(request.Context(), &collected)
	// One instrument's callback that fails leaves the others worth serving.
	if err != nil && len(collected.ScopeMetrics) == 0 {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	contentType, encode := formatFor(request.Header.Get("Accept"))
	var body []byte
	for _, f := range translate(&collected) {
		body = encode(body, f)
	}

	w.Header().Set("Content-Type", contentType)
	var out io.Writer = w
	if quality(request.Header.Get("Accept-Encoding"), "gzip") > 0 {
		w.Header().Set("Content-Encoding", "gzip")
		zipped := gzip.NewWriter(w)
		defer func() { _ = zipped.Close() }()
		out = zipped
	}
	_, _ = out.Write(body) // a scraper that has gone needs no answer
}

// formatFor chooses text, unless an Accept header prefers protobuf.
func formatFor(accept string) (contentType string, encode func([]byte, *family) []byte) {
	forText := max(quality(accept, "text/plain"), quality(accept, "*/*"))
	if quality(accept, protobufMedia) > forText {
		return protobufType, appendProtobuf
	}
	return textType, appendText
}

// quality returns how much an Accept or Accept-Encoding header wants a choice.
func quality(header, choice string) (best float64) {
	for _, item := range strings.Split(header, ",") {
		name, parameters, err := mime.ParseMediaType(item)
		if err != nil || name != choice {
			continue
		}
		q, err := strconv.ParseFloat(parameters["q"], 64)
		if err != nil {
			q = 1
		}
		best = max(best, q)
	}
	return best
}
