package patch

const unnamedRequests = "its requests are not seen in this version"

// A server says which request a goroutine serves and what becomes of the response, and a ServeMux
// which pattern matched. These rows are for HTTP/1, and lib_http2.go has the others.
func init() {
	observe(Patch{
		Package: "net/http",
		Files:   []string{requestHooks("http")},
		Loss:    unnamedRequests,
		Edits: []Edit{
			{Old: "handlerDone atomic.Bool", New: "{old}; served lockspanResponse"},
			{
				Old: "func (sh serverHandler) ServeHTTP(rw ResponseWriter, req *Request) {",
				New: "{old} if w, ok := rw.(*response); ok {" +
					" w.served.Begins(req.Method, req.Header); defer w.served.Ends() };",
			},
			{
				Old: "\n\thandler.ServeHTTP(rw, req)",
				New: "{old}; if w, ok := rw.(*response); ok { w.served.Sends(w.handlerHeader) }",
			},
			{Old: "w.wroteHeader = true\n\tw.status = code", New: "{old}; w.served.Sends(w.handlerHeader)"},
			{Old: "func (w *response) FlushError() error {", New: "{old} w.served.Flushes(w.handlerHeader);"},
			{Old: "rwc, buf, err = c.hijackLocked()", New: "{old}; if err == nil { w.served.Streams() }"},

			{ // For a redirection there is no pat, and Pattern can be the request's own path.
				Old: "h, r.Pattern, r.pat, r.matches = mux.findHandler(r)",
				New: "{old}; if r.pat != nil { lockspanRouted(r.Method, r.Pattern) }",
			},
			{ // The mux of Go 1.21 redirects only to what has been registered.
				Old: "h, _ = mux.mux121.findHandler(r)",
				New: `var pattern string; h, pattern = mux.mux121.findHandler(r);` +
					` if pattern != "" { lockspanRouted(r.Method, pattern) }`,
				Optional: true,
			},
		},
	})
}
