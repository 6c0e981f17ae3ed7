package patch

// A server says which request a goroutine serves, and a ServeMux which pattern that matched.
func init() {
	observe(Patch{
		Package: "net/http",
		Files:   []string{httpFile},
		Edits: []Edit{
			{
				Old: "func (sh serverHandler) ServeHTTP(rw ResponseWriter, req *Request) {",
				New: "{old} defer lockspanServes(req)();",
			},
			{Old: "h, r.Pattern, r.pat, r.matches = mux.findHandler(r)", New: "{old}; lockspanRouted(r)"},
		},
	})
}

const httpFile = `package http

import lockspan "` + builtPath + `"

// A handler may turn a connection over to HTTP/2, and its streams are not that request.
func lockspanServes(r *Request) (done func()) {
	server := lockspan.Server.Load()
	if server == nil || r.Method == "PRI" || r.Header.Get("Upgrade") == "h2c" {
		return func() {}
	}
	return server.Serves(r.Method, r.Header.Get("Traceparent"))
}

// For a redirection there is no pat, and Pattern can be the request's own path.
func lockspanRouted(r *Request) {
	if server := lockspan.Server.Load(); server != nil && r.pat != nil {
		server.Routed(r.Method, r.Pattern)
	}
}
`
