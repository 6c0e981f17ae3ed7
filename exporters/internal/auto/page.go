package auto

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
)

// servePage takes a port, or a host and a port. The host is loopback by default.
func servePage(address string) {
	if address = settings.Tidy(address); address == "" {
		return
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		notice(fmt.Sprintf("the live page is off: %s wants a free port, such as 6061 or 127.0.0.1:6061: %v", settings.PageVariable, err))
		return
	}
	if p := pipeline.Current(); p != nil {
		p.Inform("the live page is at http://" + listener.Addr().String())
	}
	private := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, ErrorLog: log.New(io.Discard, "", 0)} // not the program's log
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch p := pipeline.Current(); {
		case private && !isLoopback(r.Host): // a site can point its own name at this machine
			http.Error(w, "ask for this page as localhost or 127.0.0.1", http.StatusForbidden)
		case p == nil:
			http.Error(w, "the program has shut lockspan down", http.StatusServiceUnavailable)
		default:
			p.Handler().ServeHTTP(w, r)
		}
	})
	go func() { notice(fmt.Sprintf("the live page is off: %v", server.Serve(listener))) }()
}

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

func notice(text string) {
	if p := pipeline.Current(); p != nil {
		p.Notice(text)
	} else {
		complain(errors.New("lockspan: " + text))
	}
}
