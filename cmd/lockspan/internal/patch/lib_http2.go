package patch

// Each stream of HTTP/2 is a request, however its connection began. One server is kept in three
// places: golang.org/x/net, a copy in net/http up to Go 1.26, and a package of its own since.
//
// From Go 1.27 on, the first two only pass a connection to the third. So every edit is optional.
func init() {
	observeHTTP2("golang.org/x/net/http2", "http2")
	observeHTTP2("net/http", "http")
	observeHTTP2("net/http/internal/http2", "http2")
}

func observeHTTP2(path, packageName string) {
	edits := []Edit{
		{Old: "responseWriterState struct {", New: "{old} served lockspanResponse;"},
		{
			Old: "handler(rw, req)\n\tdidPanic = false",
			New: "rws := rw.rws; rws.served.Begins(req.Method, req.Header); defer rws.served.Ends(); " +
				"{old}; rws.served.Sends(rws.handlerHeader)",
		},
		{Old: "rws.status = code", New: "{old}; rws.served.Sends(rws.handlerHeader)"},
		{Old: "if rws.bw.Buffered() > 0 {", New: "rws.served.Flushes(rws.handlerHeader); {old}"},
	}
	for i := range edits {
		edits[i].Optional = true
	}
	observe(Patch{Package: path, Files: []string{requestHooks(packageName)}, Edits: edits, Loss: unnamedRequests})
}
