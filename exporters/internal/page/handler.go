package page

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/lockspan/lockspan/trace"
)

// Handler serves p, and asks contended for the present. It answers at every
// path, since it cannot know where it is mounted.
func (p *Page) Handler(contended func() []trace.Contention) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		doc := loadDocument()
		header := w.Header()
		header.Set("Content-Security-Policy", doc.policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		header.Set("Referrer-Policy", "no-referrer")
		header.Add("Vary", "Accept")
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "lockspan: this page is read-only", http.StatusMethodNotAllowed)
			return
		}
		switch format(r) {
		case "html":
			send(w, r, "text/html; charset=utf-8", doc.html)
		case "json":
			body, err := json.Marshal(p.snapshot(contended))
			if err != nil {
				http.Error(w, "lockspan: "+err.Error(), http.StatusInternalServerError)
				return
			}
			send(w, r, "application/json", append(body, '\n'))
		default:
			http.Error(w, "lockspan: format must be html or json", http.StatusBadRequest)
		}
	})
}

func format(r *http.Request) string {
	if asked := r.URL.Query().Get("format"); asked != "" {
		return asked
	}
	accept := strings.ToLower(r.Header.Get("Accept"))
	prefersJSON := strings.Contains(accept, "application/json") && !strings.Contains(accept, "text/html")
	if prefersJSON || strings.HasSuffix(r.URL.Path, ".json") {
		return "json"
	}
	return "html"
}

func send(w http.ResponseWriter, r *http.Request, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	if r.Method != http.MethodHead {
		_, _ = w.Write(body) // it fails only if the client has gone
	}
}
