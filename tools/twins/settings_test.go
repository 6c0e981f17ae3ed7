package twins

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"syscall"
	"testing"
)

// setting is one way to run a program.
type setting struct {
	name string
	env  []string
}

var noSettings = setting{name: "none"}

// allSettings starts the collectors, which last as long as t.
func allSettings(t *testing.T) []setting {
	endpoint := func(url string) []string { return []string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + url} }
	return []setting{
		noSettings,
		{"page", []string{"LOCKSPAN_PAGE=0"}},
		{"healthy", endpoint(collector(t, func(*http.Request) {}))},
		{"dead", endpoint(deadCollector(t))},
		{"stuck", endpoint(collector(t, func(r *http.Request) { <-r.Context().Done() }))},
	}
}

func collector(t *testing.T, beforeAnswer func(*http.Request)) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // the program may have exited
		beforeAnswer(r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// deadCollector keeps a port on loopback and does not listen there, so nobody else can either.
func deadCollector(t *testing.T) (url string) {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		t.Fatal(err)
	}
	syscall.CloseOnExec(socket)
	t.Cleanup(func() { _ = syscall.Close(socket) })
	if err := syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}); err != nil {
		t.Fatal(err)
	}
	bound, err := syscall.Getsockname(socket)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint("http://127.0.0.1:", bound.(*syscall.SockaddrInet4).Port)
}
