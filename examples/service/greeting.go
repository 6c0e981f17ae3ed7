package main

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
)

// greet says what to open.
func greet(out io.Writer, url string) {
	traces := "not exported; set OTEL_EXPORTER_OTLP_ENDPOINT=http://localhost:4318 for a local Jaeger"
	if os.Getenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") != "" || os.Getenv("OTEL_EXPORTER_OTLP_ENDPOINT") != "" {
		where := cmp.Or(os.Getenv("LOCKSPAN_JAEGER_URL"), "exported over OTLP")
		traces = where + ` (look for the operations "POST /orders" and "POST /labels")`
	}
	_, _ = fmt.Fprintf(out, `The shop is open at %[1]s
  Live locks:  %[1]s/debug/locks/
  Traces:      %[2]s
  An order:    curl %[1]s/orders -d '{"sku":"tea","quantity":1}'
  A deadlock:  curl -X POST %[1]s/deadlock

`, url, traces)
}

// baseURL is where this machine reaches a listener.
func baseURL(listening net.Addr) string {
	addr := *listening.(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + addr.String()
}
