package patch

// Each Mux on a request's way runs its middleware, and then matches its own part of the path. So the
// pattern grows, as from "/v1/*" to "/v1/shelves/{id}", and is whole before the handler runs.
func init() {
	for _, path := range []string{"github.com/go-chi/chi", "github.com/go-chi/chi/v5"} {
		observeRouter("chi", Patch{
			Package: path,
			Edits: []Edit{
				{ // Some versions trim the pattern "/" to nothing.
					Old: "mx.tree.FindRoute(rctx, method, routePath); h != nil {",
					New: `{old} whole := rctx.RoutePattern();` +
						` if whole == "" { lockspanRouted(r.Method, "/") } else { lockspanRouted(r.Method, whole) };`,
				},
				// To join the parts allocates, so it is done only once.
				{Old: "r.Pattern = rctx.RoutePattern()", New: "r.Pattern = whole", Optional: true},
			},
		})
	}
}
