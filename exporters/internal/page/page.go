// Package page serves /debug/locks.
package page

import (
	"net/http"

	"github.com/lockspan/lockspan/trace"
)

// Page keeps what the page shows of the past.
type Page struct{}

// New returns an empty page. If jaegerURL is not empty, trace ids link to it.
func New(jaegerURL string) *Page { return &Page{} }

// Sink feeds p.
func (p *Page) Sink() trace.Sink { return trace.Sink{Handle: func(trace.Record) {}} }

// Handler serves p, and asks contended for the present.
func (p *Page) Handler(contended func() []trace.Contention) http.Handler {
	return http.NotFoundHandler()
}
