package patch

// A Route's template includes those of the routes above it. A match has no route if it only leads to
// the handler for what is not found, and a route has no template if it does not go by the path.
func init() {
	observeRouter("mux", Patch{
		Package: "github.com/gorilla/mux",
		Edits: []Edit{{
			Old: "if r.Match(req, &match) {",
			New: "{old} if match.Route != nil {" +
				" if template, err := match.Route.GetPathTemplate(); err == nil { lockspanRouted(req.Method, template) } };",
		}},
	})
}
