package auto

import (
	"cmp"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
)

// servePage serves the live page of whichever pipeline is running, unless address is empty.
func servePage(address string) {
	address = settings.Tidy(address)
	if address == "" {
		return
	}
	listener, err := net.Listen("tcp", withHost(address))
	if err != nil {
		notice(fmt.Sprintf("the live page is off: %s wants a free port, such as 6061 or 127.0.0.1:6061: %v",
			settings.PageVariable, err))
		return
	}
	if p := pipeline.Current(); p != nil {
		p.Inform("the live page is at http://" + listener.Addr().String())
	}
	server := &http.Server{
		Handler:           pageHandler{onLoopback: listener.Addr().(*net.TCPAddr).IP.IsLoopback()},
		ReadHeaderTimeout: 10 * time.Second,
		ErrorLog:          log.New(io.Discard, "", 0), // the default is the program's log
	}
	go func() {
		err := server.Serve(listener)
		notice(fmt.Sprintf("the live page is off: %v", err))
	}()
}

// withHost takes a port, or a host and a port. The host is loopback by default.
func withHost(address string) string {
	const loopback = "127.0.0.1"
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return net.JoinHostPort(loopback, address)
	}
	return net.JoinHostPort(cmp.Or(host, loopback), port)
}

type pageHandler struct{ onLoopback bool }

func (h pageHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A web site can point its own name at this machine, and have a browser here read the page.
	if h.onLoopback && !isLoopback(r.Host) {
		http.Error(w, "ask for this page as localhost or 127.0.0.1", http.StatusForbidden)
		return
	}
	p := pipeline.Current()
	if p == nil {
		http.Error(w, "the program has shut lockspan down", http.StatusServiceUnavailable)
		return
	}
	p.Handler().ServeHTTP(w, r)
}

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

// notice writes to the log if there is one, and otherwise to standard error.
func notice(text string) {
	if p := pipeline.Current(); p != nil {
		p.Notice(text)
	} else {
		stdio.Complain("lockspan: " + text)
	}
}
